//! Cross-validation against the same thing done by hand.

use crate::common::{Case, Folder, assert_close, list, number};
use rankpath::{Folds, Grid, Loss, Settings};

/// Returns the mean loss of three folds' residuals and its standard error. Residuals above `limit` are left out.
fn mean_and_error(case: &Case, residuals: &[Vec<f64>; 3], limit: f64) -> (f64, f64) {
    let folds = residuals.each_ref().map(|fold| {
        let losses: Vec<f64> =
            fold.iter().filter(|&&size| size <= limit).map(|&size| case.loss_of(size)).collect();
        (losses.len() as f64, losses.iter().sum::<f64>() / losses.len() as f64)
    });
    let count: f64 = folds.iter().map(|(fold_size, _)| fold_size).sum();
    let mean: f64 = folds.iter().map(|(fold_size, score)| fold_size / count * score).sum();
    let variance: f64 =
        folds.iter().map(|(fold_size, score)| fold_size / count * (score - mean).powi(2)).sum();
    (mean, (variance / 2.0).sqrt())
}

#[test]
fn scores_are_those_of_separate_fits_at_a_scaled_lambda() {
    let settings = Settings::default().with_tol(1e-12);
    for case in (0..40).map(Case::random).filter(|case| case.y.len() == 120) {
        let labels: Vec<usize> = (0..120).map(|i| [7, 7, 2, 40][i % 4]).collect();
        let folds = Folds::from_labels(labels.clone());
        let cv = case.problem().cross_validate(&folds, Grid::new(6, 0.02).unwrap(), None, &settings).unwrap();
        assert_eq!(cv.points[0].lambda, case.problem().lambda_max());
        for point in &cv.points {
            let residuals = [7, 2, 40].map(|label| {
                let (held, kept): (Vec<usize>, Vec<usize>) = (0..120).partition(|&i| labels[i] == label);
                let (x, y) = kept.iter().map(|&i| (case.x[i].clone(), case.y[i])).unzip();
                let fit = Case { x, y, ..case }
                    .problem()
                    .fit(point.lambda * kept.len() as f64 / 120.0, &settings)
                    .unwrap();
                held.iter().map(|&i| (case.y[i] - fit.predict(&case.x[i]).unwrap()).abs()).collect::<Vec<_>>()
            });
            let mut sizes = residuals.concat();
            sizes.sort_by(f64::total_cmp);
            let limit =
                if case.loss == Loss::LeastSquares { f64::INFINITY } else { 5.0 * (sizes[59] + sizes[60]) };
            assert_close(point.score, mean_and_error(&case, &residuals, f64::INFINITY).0, 1e-4);
            assert_close(point.standard_error, mean_and_error(&case, &residuals, limit).1, 1e-3);
        }
        let best = cv.points.iter().min_by(|a, b| a.score.total_cmp(&b.score)).unwrap();
        let within = cv.points.iter().filter(|point| point.score <= best.score + best.standard_error);
        assert_eq!((cv.lambda_min, cv.fit.lambda), (best.lambda, best.lambda));
        assert_eq!(cv.lambda_1se, within.map(|point| point.lambda).fold(0.0, f64::max));
    }
}

#[test]
fn the_seed_decides_the_folds_and_threads_do_not() {
    let folder = Folder::with("reference");
    let cv = |flags: &str| folder.json(&format!("cv outliers.npz --loss huber --points 10 {flags}"));
    assert_eq!(cv("--seed 1 --threads 1"), cv("--seed 1 --threads 3"));
    assert_ne!(cv("--seed 1")["points"], cv("--seed 2")["points"]);
    folder.says("cv outliers.npz --folds 71", 2, &["folds", "71"]);
}

#[test]
fn max_rank_ends_the_grid_at_the_selected_lambda() {
    let folder = Folder::with("reference");
    let cv = folder.json("cv many-samples.npz --max-rank 1");
    let selected = folder.json("select many-samples.npz --rank 1");
    assert_close(number(&list(&cv["points"])[49]["lambda"]), number(&selected["lambda"]), 1e-12);
    assert_eq!(cv["fit"]["rank_bound"], 1);
    folder.says("cv many-samples.npz --max-rank 1", 0, &["edge of the grid", "--max-rank 1"]);
    folder.says("cv many-samples.npz --min-ratio 0.5", 0, &["edge of the grid", "--min-ratio"]);
}

#[test]
fn own_folds_come_from_a_variable_or_a_file() {
    let folder = Folder::with("formats");
    folder.write("folds.csv", "site\r\na\r\nb\r\na\r\nb\r\nc\r\nc\r\na\r\n");
    let cv = folder.json("cv plain.npz --fold-ids site");
    assert_eq!(cv["folds"], 3);
    assert_eq!(cv, folder.json("cv plain.npz --fold-ids folds.csv"));
    folder.write("few.txt", "1\n2\n");
    folder.says("cv plain.npz --fold-ids few.txt", 2, &["few.txt", "2 fold labels for 7 samples"]);
}

#[test]
fn splits_need_not_be_a_partition() {
    let case = (0..40).map(Case::random).find(|case| case.y.len() == 120).unwrap();
    let problem = case.problem();
    let settings = Settings::default().with_tol(1e-12);
    let grid = Grid::new(2, 0.1).unwrap();
    let run = |splits| problem.cross_validate(&Folds::from_splits(splits), grid, None, &settings);
    let point = run(vec![((0..60).collect(), (80..100).collect())]).unwrap().points[1];
    let past = Case { x: case.x[..60].to_vec(), y: case.y[..60].to_vec(), ..case };
    let fit = past.problem().fit(point.lambda / 2.0, &settings).unwrap();
    let loss: f64 = (80..100).map(|i| case.loss_of(case.y[i] - fit.predict(&case.x[i]).unwrap())).sum();
    assert_close(point.score, loss / 20.0, 1e-4);
    assert_eq!(point.standard_error, 0.0);
    for (training, scored) in
        [(vec![0, 0], vec![1]), (vec![0], vec![120]), (vec![], vec![1]), (vec![0], vec![])]
    {
        assert!(run(vec![(training, scored)]).is_err());
    }
}
