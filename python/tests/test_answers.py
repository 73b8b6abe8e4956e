"""Against the stored answers of an independent solver, and against the command line."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import rankpath

ROOT = Path(__file__).parents[2]
GENERAL = json.loads((ROOT / "tests/data/general/expected.json").read_text())
REFERENCE = json.loads((ROOT / "tests/data/reference/expected.json").read_text())


def case(name):
    """The estimator's class, its parameters, the data and the total weight."""
    arrays, flags = np.load(ROOT / f"tests/data/general/{name}.npz"), GENERAL[name]["flags"].split()
    parameters = {key: flags[flags.index(f"--{key}") + 1] for key in ("loss", "effects") if f"--{key}" in flags}
    parameters |= {"fit_intercept": "--intercept" in flags, "kappa": 0.5}
    if "row" in arrays:
        X = sparse.coo_array((arrays["value"], (arrays["row"], arrays["col"])), shape=tuple(arrays["shape"]))
        return rankpath.MatrixCompleter, parameters, {"X": X}, X.nnz
    names = {"X": "X", "y": "y", "Y": "y", "Z": "covariates", "w": "sample_weight"}
    data = {names[key]: value for key, value in arrays.items()}
    kind = rankpath.MultiResponseRegressor if "Y" in arrays else rankpath.MatrixRegressor
    return kind, parameters, data, arrays["w"].sum() if "w" in arrays else len(data["X"])


@pytest.mark.parametrize("name", GENERAL)
def test_fits_paths_and_certificates_have_the_reference_objective(name):
    kind, parameters, data, weight = case(name)
    expected = GENERAL[name]["fits"]
    path = rankpath.path(**data, **parameters, alphas=[fit["lambda"] / weight for fit in expected], tol=1e-10)
    assert_allclose(path.objectives * weight, [fit["objective"] for fit in expected], rtol=1e-6)
    for fit, coef in zip(expected, path.coefs, strict=True):
        model = kind(alpha=fit["lambda"] / weight, **parameters).fit(**data)
        assert (model.rank_, model.lambda_) == (fit["rank"], pytest.approx(fit["lambda"]))
        assert model.objective_ * weight == pytest.approx(fit["objective"], rel=1e-6)
        certificate = rankpath.certify(**data, **parameters, coef=coef, alpha=model.alpha_)
        assert certificate.objective == pytest.approx(model.objective_, rel=1e-6)
        assert certificate.rank_bound >= fit["rank"] and certificate.dual_gap < 1e-4 * model.objective_


@pytest.mark.parametrize("name", ["covariates-huber", "poisson", "completion-effects", "multi-response"])
def test_tuning_agrees_with_the_command_line(command, name, tmp_path):
    kind, parameters, data, _ = case(name)
    arrays = dict(np.load(ROOT / f"tests/data/general/{name}.npz"))
    if "row" in arrays:
        # The same folds need the cells in the same order.
        order = np.lexsort((arrays["col"], arrays["row"]))
        arrays |= {key: arrays[key][order] for key in ("row", "col", "value")}
    np.savez(tmp_path / "data.npz", **arrays)
    given = [tmp_path / "data.npz", *GENERAL[name]["flags"].split()]
    for flags, tuning in [
        ("select --rank 2", {"rank": 2}),
        ("select --rank 2 --relax", {"rank": 2, "relax": True}),
        ("cv --points 8 --seed 3 --choose 1se", {"alphas": 8, "random_state": 3, "choose": "1se"}),
        ("cv --points 6 --folds 3 --relax", {"alphas": 6, "cv": 3, "relax": True}),
    ]:
        answer, model = command(*flags.split(), *given), kind(**parameters, **tuning).fit(**data)
        fit = answer.get("fit", answer)
        assert (model.lambda_, model.rank_) == (pytest.approx(fit["lambda"]), fit["rank"]), flags
        assert_allclose(model.singular_values_, fit["singular_values"][: model.rank_], rtol=1e-3)
        assert np.isnan(model.dual_gap_) == fit["relaxed"]
    proof = rankpath.prove(**data, **parameters, rank=1)
    assert proof.lambda_ == pytest.approx(command("select", "--rank", 1, "--prove", *given)["proven_from"])
    safe = [ends or [np.nan] * 2 for ends in command("rule", *given)["safe"]]
    assert_allclose(rankpath.safe_rule(**data, **parameters).lambdas, safe)
    thresholds = np.array(command("rule", "--thresholds", 3, *given)["thresholds"], float)
    assert_allclose(rankpath.thresholds(**data, **parameters, max_rank=3) * model.lambda_ / model.alpha_, thresholds)
    points = command("path", "--criteria", "--points", 4, *given)["points"]
    path = rankpath.path(**data, **parameters, alphas=4, criteria=True)
    assert_allclose([path.df, path.bic], np.array([[point[key] for point in points] for key in ("df", "bic")], float))


def test_the_published_rule_has_the_reference_intervals():
    arrays = np.load(ROOT / "tests/data/reference/many-samples.npz")
    expected = [ends or [np.nan] * 2 for ends in REFERENCE["many-samples"]["published"]]
    assert_allclose(rankpath.published_rule(arrays["X"], arrays["y"]).lambdas, expected, rtol=1e-8)


def test_predictions_give_the_reference_objective():
    _, _, data, weight = case("logistic-covariates")
    fit, labels = GENERAL["logistic-covariates"]["fits"][1], np.where(data["y"] > 0, "yes", "no")
    model = rankpath.MatrixClassifier(alpha=fit["lambda"] / weight).fit(**data | {"y": labels})
    chances = model.predict_proba(data["X"], covariates=data["covariates"])
    loss = -data["sample_weight"] @ np.log(np.where(labels == "yes", chances[:, 1], chances[:, 0]))
    assert loss + fit["lambda"] * np.linalg.norm(model.coef_, "nuc") == pytest.approx(fit["objective"], rel=1e-6)

    for name in ["multi-response", "completion-effects"]:
        (kind, parameters, data, weight), fit = case(name), GENERAL[name]["fits"][1]
        model, X = kind(alpha=fit["lambda"] / weight, **parameters).fit(**data), data["X"]
        errors = data["y"] - model.predict(X) if "y" in data else X.data - model.predict_cells(X.row, X.col)
        objective = np.sum(errors**2) / 2 + fit["lambda"] * model.singular_values_.sum()
        assert objective == pytest.approx(fit["objective"], rel=1e-6)


def test_both_proofs_give_the_same_fit_and_say_which_they_are():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 3)) @ rng.normal(size=(3, 200)) + rng.normal(size=(300, 200))
    X[rng.random(X.shape) < 0.8] = np.nan
    exact, randomized = (rankpath.MatrixCompleter(rank=3, proof=proof).fit(X) for proof in ("auto", "randomized"))
    assert (exact.failure_probability_, randomized.failure_probability_) == (0, 1e-12)
    assert randomized.rank_bound_ == 3 and randomized.alpha_ == pytest.approx(exact.alpha_, rel=1e-3)
    assert rankpath.path(X, alphas=2, min_ratio=0.5, proof="randomized").failure_probability == 1e-12


def test_numpy_reads_the_arrays_that_the_program_writes(command, tmp_path):
    command("simulate", "fig2", "--set", "n=30", "--out", tmp_path / "data.npz")
    fit = command("fit", tmp_path / "data.npz", "--lambda", 0.5, "--out", tmp_path / "model.npz")
    data, model = dict(np.load(tmp_path / "data.npz")), dict(np.load(tmp_path / "model.npz"))
    assert (data["X"].shape, data["y"].shape, data["scale"].shape) == ((30, 64, 64), (30,), ())
    residuals = data["y"] - np.tensordot(data["X"], model["B"], 2)
    assert_allclose(residuals @ residuals / 2 + 0.5 * np.linalg.norm(model["B"], "nuc"), fit["objective"], rtol=1e-10)
