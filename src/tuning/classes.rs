//! How well held-out values of η tell two classes apart.

/// A held-out sample.
#[derive(Clone, Copy)]
pub(super) struct Guess {
    pub eta: f64,
    /// Its weight in the class that η > 0 predicts, and in the other.
    pub positive: f64,
    pub negative: f64,
}

/// The share of the weight that η > 0 puts in the wrong class.
pub(super) fn error_rate(folds: &[&[Guess]]) -> f64 {
    let guesses = || folds.iter().copied().flatten();
    let wrong: f64 =
        guesses().map(|guess| if guess.eta > 0.0 { guess.negative } else { guess.positive }).sum();
    wrong / guesses().map(|guess| guess.positive + guess.negative).sum::<f64>()
}

/// The share of pairs of unlike samples that η puts in order, a tie counting half. Pairs are taken
/// within folds, whose intercepts differ, unless no fold has both classes.
pub(super) fn auc(folds: &[&[Guess]]) -> Option<f64> {
    let share = |(ordered, all): (f64, f64)| (all > 0.0).then(|| ordered / all);
    let within =
        folds.iter().map(|fold| pairs(fold.to_vec())).fold((0.0, 0.0), |a, b| (a.0 + b.0, a.1 + b.1));
    share(within).or_else(|| share(pairs(folds.concat())))
}

/// The weight of the pairs that are in order, and of all.
fn pairs(mut guesses: Vec<Guess>) -> (f64, f64) {
    guesses.sort_by(|a, b| a.eta.total_cmp(&b.eta));
    let (mut ordered, mut positives, mut negatives) = (0.0, 0.0, 0.0);
    for tied in guesses.chunk_by(|a, b| a.eta == b.eta) {
        let (positive, negative) =
            tied.iter().fold((0.0, 0.0), |(p, n), guess| (p + guess.positive, n + guess.negative));
        ordered += positive * (negatives + negative / 2.0);
        (positives, negatives) = (positives + positive, negatives + negative);
    }
    (ordered, positives * negatives)
}
