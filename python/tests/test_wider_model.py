"""These tests cover offsets, covariates beside effects, the ridge, the balance and standardized columns."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.linear_model import RidgeCV

import rankpath

FOLDER = Path(__file__).parents[2] / "tests/data/wider"
CASES = json.loads((FOLDER / "expected.json").read_text())


def case(name):
    """Return the estimator's class, its parameters, the data and the total weight of a reference case."""
    arrays = dict(np.load(FOLDER / f"{name}.npz"))
    flags = CASES[name]["flags"].split()
    given = {
        flag[2:].replace("-", "_"): value for flag, value in zip(flags, flags[1:], strict=False) if flag[:2] == "--"
    }
    parameters = {key: given[key] for key in ("loss", "effects") if key in given}
    parameters |= {key: float(given[key]) for key in ("effect_ridge", "balance") if key in given}
    data = {
        name: arrays[key] for key, name in (("Z", "covariates"), ("o", "offset"), ("w", "cell_weight")) if key in arrays
    }
    if "row" not in arrays:
        kind = rankpath.MultiResponseRegressor if "Y" in arrays else rankpath.MatrixRegressor
        return kind, parameters, {"X": arrays["X"], "y": arrays.get("Y", arrays.get("y")), **data}, len(arrays["X"])
    # Sparse, because some cells are repeated.
    order = np.lexsort((arrays["col"], arrays["row"]))
    X = sparse.coo_array((arrays["value"], (arrays["row"], arrays["col"])), shape=tuple(arrays["shape"]))
    data = {"X": X, **{key: values[order] for key, values in data.items()}}
    return rankpath.MatrixCompleter, parameters, data, arrays["w"].sum() if "w" in arrays else len(order)


@pytest.mark.parametrize("name", CASES)
def test_fits_and_paths_have_the_reference_objective(name):
    kind, parameters, data, weight = case(name)
    expected = CASES[name]["fits"]
    path = rankpath.path(**data, **parameters, alphas=[fit["lambda"] / weight for fit in expected])
    assert_allclose(path.objectives * weight, [fit["objective"] for fit in expected], rtol=1e-6)
    assert list(path.ranks) == [fit["rank"] for fit in expected]
    model = kind(alpha=path.alphas[1], **parameters).fit(**data)
    certificate = rankpath.certify(**data, **parameters, coef=path.coefs[1], alpha=path.alphas[1])
    assert model.objective_ == pytest.approx(path.objectives[1]) == certificate.objective


@pytest.mark.parametrize("name", ["offset-poisson", "multi-response-covariates"])
def test_predictions_make_up_the_objective_and_say_what_they_lack(name):
    kind, parameters, data, weight = case(name)
    model = kind(alpha=0.5, **parameters).fit(**data)
    X = data.pop("X")
    y = data.pop("y")
    mean = model.predict(X, **data)
    loss = mean - y + y * np.log(np.maximum(y, 1e-300) / mean) if "poisson" in name else (y - mean) ** 2 / 2
    assert loss.sum() / weight + 0.5 * model.singular_values_.sum() == pytest.approx(model.objective_)
    assert model.score(X, y, **data) > 0
    with pytest.raises(ValueError, match="with an offset"):
        model.predict(X, covariates=data.get("covariates"))


@pytest.mark.parametrize(("loss", "standardize"), [("ls", True), ("huber", False), ("poisson", False)])
def test_a_row_is_filled_alike_as_a_new_one(loss, standardize):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(20, 6, 2))
    offset = rng.normal(size=(20, 6))
    X = rng.poisson(np.exp(1 + offset + z @ [0.3, -0.2] + np.outer(rng.normal(size=20), rng.normal(size=6)) / 2)) * 1.0
    X[rng.random(X.shape) < 0.2] = np.nan
    options = {"effects": "both", "effect_ridge": "auto", "balance": 0.5, "loss": loss, "standardize": standardize}
    model = rankpath.MatrixCompleter(rank=2, **options)
    known = {"covariates": z, "offset": offset}
    filled = model.fit_transform(X, sample_weight=np.full(20, 4.0), **known)
    i, j = np.nonzero(np.isnan(X))
    model = pickle.loads(pickle.dumps(model))
    assert model.effect_ridge_ > 0 and model.rank_ == 2
    assert_allclose(filled[i, j], model.predict_cells(i, j, **known), rtol=1e-5, atol=1e-5)
    assert_allclose(
        filled[i, j], model.predict_cells(i, j, covariates=z[i, j], offset=offset[i, j]), rtol=1e-5, atol=1e-5
    )
    with pytest.raises(ValueError, match="none were given"):
        model.transform(X, offset=offset)


def test_standardizing_changes_only_the_units_of_a_column():
    rng = np.random.default_rng(1)
    X = rng.normal(size=(60, 2)) @ rng.normal(size=(2, 6)) + 0.2 * rng.normal(size=(60, 6))
    X[rng.random(X.shape) < 0.2] = np.nan
    units = np.array([1, 1e6, 1, 1e-6, 1, 1])
    origins = np.array([0, 5e6, 0, 0, -300, 0])
    model = rankpath.MatrixCompleter(effects="columns", standardize=True, alphas=10)
    assert_allclose((model.fit_transform(X * units + origins) - origins) / units, model.fit_transform(X), atol=1e-6)


@pytest.mark.filterwarnings("ignore::rankpath.FitWarning")
def test_shrunk_effects_do_as_well_as_a_ridge_on_long_tailed_ratings():
    ratios = []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        n = 200
        p = 150
        truth = 3.5 + 0.4 * rng.normal(size=(n, 1)) + 0.4 * rng.normal(size=p) + 0.8 * rng.normal(size=(n, p))
        seen = rng.random((n, p)) < 0.04 * rng.lognormal(-0.5, 1, (n, 1)) * rng.lognormal(-0.5, 1, p)
        trained = np.nonzero(seen)
        hidden = np.nonzero(~seen & (rng.random((n, p)) < 0.1))
        model = rankpath.MatrixCompleter(effects="both", effect_ridge="auto", alphas=8, min_ratio=0.1)
        predicted = model.fit(np.where(seen, truth, np.nan)).predict_cells(*hidden)
        dummies = [np.hstack([np.eye(n)[i], np.eye(p)[j]]) for i, j in (trained, hidden)]
        ridge = RidgeCV([1, 3, 10]).fit(dummies[0], truth[trained]).predict(dummies[1])
        ratios.append(np.linalg.norm(predicted - truth[hidden]) / np.linalg.norm(ridge - truth[hidden]))
    assert np.mean(ratios) < 1.005


def test_options_are_checked():
    for options in ({"effect_ridge": 1.0}, {"effects": "rows", "effect_ridge": -1.0}, {"balance": 1.5}):
        with pytest.raises(ValueError, match=r"effect_ridge|balance"):
            rankpath.MatrixCompleter(alpha=1.0, **options).fit(np.eye(3))
    with pytest.raises(ValueError, match="whole matrix"):
        rankpath.MatrixCompleter(alpha=1.0).fit(np.eye(3), offset=[1.0, 2.0])
    frame = pd.DataFrame(np.eye(3), columns=list("abc"))
    with pytest.raises(ValueError, match="offset must have the columns"):
        rankpath.MatrixCompleter(alpha=1.0).fit(frame, offset=frame[list("cba")])
