//! The library's `Spec` and `Model`: the superseded methods give the same problems, and every stored model loads.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rankpath::{
    Covariate, Data, Error, Loss, Model, NewCells, NewSamples, Pick, Problem, Settings, Spec, Tuning,
};

use crate::common::structured::gaussian;
use crate::common::{Folder, assert_close, list, number};

fn cells() -> Vec<(usize, usize, f64)> {
    let rng = &mut ChaCha8Rng::seed_from_u64(0);
    let table = gaussian(rng, 15, 2) * gaussian(rng, 2, 8) + 0.2 * gaussian(rng, 15, 8);
    (0..120).filter(|k| k % 7 != 0).map(|k| (k / 8, k % 8, table[(k / 8, k % 8)])).collect()
}

fn completion_model() -> Model {
    let settings = Settings::default();
    let problem = Spec::default().build(Data::cells((15, 8), cells()).unwrap(), &settings).unwrap();
    problem.estimate(&Tuning::Rank(2), &settings).unwrap().model().unwrap()
}

#[test]
fn a_spec_builds_the_problem_that_the_superseded_methods_do() {
    let settings = Settings::default();
    let loss = Loss::Huber { kappa: 0.4 };
    let weights: Vec<f64> = (0..cells().len()).map(|i| 1.0 + (i % 3) as f64).collect();
    let stepwise = || {
        let problem =
            Problem::completion((15, 8), &cells())?.with_weights(&weights)?.with_effects(true, true)?;
        problem.with_effect_ridge(2.0)?.with_balance(0.5)?.standardized()?.with_loss(loss)
    };
    let spec =
        Spec::default().with_loss(loss).with_standardizing(true).with_balance(0.5).with_effect_ridge(2.0);
    let data = Data::cells((15, 8), cells()).unwrap().with_weights(weights.clone());
    let at_once = spec.with_effects(true, true).build(data, &settings).unwrap();
    assert_eq!(at_once.fit(1.0, &settings).unwrap(), stepwise().unwrap().fit(1.0, &settings).unwrap());
}

#[test]
fn options_and_data_that_do_not_go_together_are_refused() {
    let settings = Settings::default();
    let samples = || Data::samples(vec![1.0, 0.0, 0.0, 1.0], (1, 2), vec![3.0, 4.0]).unwrap();
    let ratings = || Data::cells((15, 8), cells()).unwrap();
    let refusals = [
        (Spec::default().with_balance(0.5).build(samples(), &settings).err(), "only for a completion"),
        (Spec::default().with_effect_ridge(1.0).build(ratings(), &settings).err(), "needs effects"),
        (Spec::default().build(samples().with_weights(vec![1.0]), &settings).err(), "not 2"),
        (Spec::default().build(ratings().with_row_names(["a"]), &settings).err(), "1 names for the 15 rows"),
        (Spec::default().build(ratings().with_column_names(["a"; 8]), &settings).err(), "have the name 'a'"),
        (completion_model().predict(&NewSamples::new(&[1.0])).err(), "predicts cells"),
        (completion_model().predict_cells(&NewCells::of_rows(["0"]).with_intervals(0.9)).err(), "automatic"),
    ];
    for (error, words) in refusals {
        assert!(error.as_ref().is_some_and(|error| error.to_string().contains(words)), "{words}: {error:?}");
    }
}

#[test]
fn levels_that_come_as_numbers_are_the_same_levels() {
    let settings = Settings::default();
    let grades = ["1", "2", "x"];
    let y: Vec<f64> = (0..30).map(|i| (i % 3) as f64).collect();
    let data = Data::samples((0..30).map(|i| f64::from(i).sin()).collect(), (1, 1), y).unwrap();
    let data = data.with_covariates(vec![Covariate::levels("grade", (0..30).map(|i| grades[i % 3]))]);
    let problem = Spec::default().with_intercept(true).build(data, &settings).unwrap();
    let model = problem.estimate(&Tuning::Lambda(1.0), &settings).unwrap().model().unwrap();
    let predict = |grades: Vec<f64>| {
        model
            .predict(&NewSamples::new(&[0.0, 0.0]).with_covariates(vec![Covariate::numbers("grade", grades)]))
    };
    let predicted = predict(vec![2.0, 1.0]).unwrap().values;
    assert!((predicted[0] - 1.0).abs() < 1e-9 && predicted[1].abs() < 1e-9, "{predicted:?}");
    assert!(matches!(predict(vec![0.5, 7.0]), Err(Error::Options(_))));
}

#[test]
fn every_stored_model_loads_and_keeps_its_coefficients_in_the_latest_format() {
    let folder = Folder::with("stored");
    let mut count = 0;
    for entry in folder.path("").read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_none_or(|extension| extension != "npz") {
            continue;
        }
        let model = match Model::load(&path) {
            Err(Error::SeveralFits { smallest, .. }) => {
                let last = Model::load_with(&path, Pick::Lambda(smallest), f64::INFINITY).unwrap();
                assert_close(last.lambda(), smallest, 0.0);
                last
            }
            loaded => loaded.unwrap(),
        };
        let bytes = model.to_bytes().unwrap();
        let again = Model::from_bytes(&bytes).unwrap();
        assert!(model.coefficients().is_some() != model.factors().is_some(), "{path:?}");
        assert_eq!(
            (again.coefficients(), again.factors()),
            (model.coefficients(), model.factors()),
            "{path:?}"
        );
        assert_eq!(
            (again.metadata(), again.rank_bound()),
            (model.metadata(), model.rank_bound()),
            "{path:?}"
        );
        assert!(again.to_bytes().unwrap() == bytes, "{path:?}");
        count += 1;
    }
    assert!(count >= 16, "{count}");
}

#[test]
fn a_stored_model_of_format_13_keeps_its_predictions_and_intervals() {
    let folder = Folder::with("stored");
    let found = folder.json("predict model-13-ratings.npz model-13-cells.csv --interval 0.9");
    let stored = folder.read_json("model-13-ratings.json");
    for key in ["predictions", "lower", "upper"] {
        assert_eq!(list(&found[key]).len(), 4, "{key}");
        for (found, stored) in list(&found[key]).iter().zip(list(&stored[key])) {
            assert_close(number(found), number(stored), 1e-9);
        }
    }
}

#[test]
fn a_damaged_model_is_an_error_or_the_same_model() {
    let model = completion_model();
    let bytes = model.to_bytes().unwrap();
    for place in (0..bytes.len()).step_by(37) {
        assert!(Model::from_bytes(&bytes[..place]).is_err(), "cut at {place}");
        let mut changed = bytes.clone();
        changed[place] ^= 0x55;
        if let Ok(loaded) = Model::from_bytes(&changed) {
            assert_eq!(loaded.factors(), model.factors(), "changed at {place}");
        }
    }
}
