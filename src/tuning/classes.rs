//! How well held-out values of η tell two classes apart.

/// The AUC is taken within folds only if they hold at least this many pairs of unlike samples.
const LEAST_PAIRS: usize = 50;

/// A held-out sample.
#[derive(Clone, Copy)]
pub(super) struct Guess {
    pub eta: f64,
    /// The mean η of the fold's fit at B = 0, which leans away from the classes that the fold holds out.
    pub level: f64,
    /// The sample's weight in the class that η > 0 predicts.
    pub positive: f64,
    /// The sample's weight in the class that η ≤ 0 predicts.
    pub negative: f64,
}

/// The share of the weight that η > 0 puts in the wrong class.
pub(super) fn error_rate(folds: &[&[Guess]]) -> f64 {
    let guesses = || folds.iter().copied().flatten();
    let wrong: f64 =
        guesses().map(|guess| if guess.eta > 0.0 { guess.negative } else { guess.positive }).sum();
    wrong / guesses().map(|guess| guess.positive + guess.negative).sum::<f64>()
}

/// The share of pairs of unlike samples that η puts in order, a tie counting half.
///
/// Pairs are taken within folds, whose intercepts differ, if there are enough of those: a least number, and half
/// the share that folds with evenly shared classes have. Otherwise all pairs count, with each η less its level.
pub(super) fn auc(folds: &[&[Guess]]) -> Option<f64> {
    let mut ordered_within = 0.0;
    let mut within = 0.0;
    let mut count = 0;
    for fold in folds {
        let (ordered, all) = pairs(fold.to_vec());
        ordered_within += ordered;
        within += all;
        count += fold.iter().filter(|guess| guess.positive > 0.0).count()
            * fold.iter().filter(|guess| guess.negative > 0.0).count();
    }
    let total = |part: fn(&Guess) -> f64| folds.iter().copied().flatten().map(part).sum::<f64>();
    let all = total(|guess| guess.positive) * total(|guess| guess.negative);
    if count >= LEAST_PAIRS && 2.0 * folds.len() as f64 * within >= all {
        return Some(ordered_within / within);
    }
    let levelled = |guess: &Guess| Guess { eta: guess.eta - guess.level, ..*guess };
    (all > 0.0).then(|| pairs(folds.iter().copied().flatten().map(levelled).collect()).0 / all)
}

/// The weight of the pairs of unlike samples that η puts in order, and the weight of all such pairs.
fn pairs(mut guesses: Vec<Guess>) -> (f64, f64) {
    guesses.sort_by(|a, b| a.eta.total_cmp(&b.eta));
    let mut ordered = 0.0;
    let mut positives = 0.0;
    let mut negatives = 0.0;
    for tied in guesses.chunk_by(|a, b| a.eta == b.eta) {
        let (positive, negative) =
            tied.iter().fold((0.0, 0.0), |(p, n), guess| (p + guess.positive, n + guess.negative));
        ordered += positive * (negatives + negative / 2.0);
        positives += positive;
        negatives += negative;
    }
    (ordered, positives * negatives)
}
