"""Saving, loading and pickling, with the files and the pickles of every release."""

import copy
import datetime
import json
import pickle
import uuid
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, InconsistentVersionWarning, NotFittedError
from sklearn.model_selection import KFold

import rankpath

STORED = Path(__file__).parents[2] / "tests/data/stored"


def stored_cases(release):
    """Fitted estimators, each with calls and their answers, as tests/data/make_pickles.py pickled them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InconsistentVersionWarning)
        return pickle.loads((STORED / f"estimators-{release}.pickle").read_bytes())


def assert_same_answers(estimator, calls, name):
    for (method, arguments, keywords), expected in calls:
        found = np.asarray(getattr(estimator, method)(*arguments, **keywords))
        assert found.shape == np.shape(expected), name
        for value, wanted in zip(found.flat, np.asarray(expected).flat, strict=True):
            assert value == (wanted if isinstance(wanted, str) else pytest.approx(wanted, 1e-9, nan_ok=True)), name


@pytest.mark.parametrize(("release", "count"), [("020312d", 5), ("7c8d22c", 15)])
def test_the_pickles_of_earlier_releases_answer_as_they_did(release, count, tmp_path):
    cases = stored_cases(release)
    assert len(cases) == count
    for name, (estimator, calls) in cases.items():
        assert_same_answers(estimator, calls, name)
        assert_same_answers(pickle.loads(pickle.dumps(estimator)), calls, name)
        if isinstance(estimator, rankpath.CompletionRegressor):
            with pytest.raises(ValueError, match="fit it again"):
                estimator.save(tmp_path / "model.npz")
        else:
            estimator.save(tmp_path / "model.npz")
            assert_same_answers(rankpath.load(tmp_path / "model.npz"), calls, name)


@pytest.mark.parametrize("path", sorted(STORED.glob("*.npz")), ids=lambda path: path.name)
def test_every_stored_model_loads_with_the_coefficients_of_its_file(path):
    arrays = np.load(path)
    is_path = arrays["lambda"].ndim > 0
    loaded = rankpath.load(path, lambda_=arrays["lambda"][-1] if is_path else None)
    assert loaded.converged_ and loaded.rank_ == arrays["rank"].flat[-1]
    if "B" in arrays:
        matrix = arrays["B"][-1] if is_path else arrays["B"]
        assert_array_equal(loaded.coef_.T if "responses" in path.name else loaded.coef_, matrix)
    if is_path:
        with pytest.raises(ValueError, match="pick one with lambda_ or rank"):
            rankpath.load(path)


def test_stored_models_predict_as_the_program_did():
    assert rankpath.load(STORED / "model.npz").predict([[2, 0, 0, 4]]) == pytest.approx([5], rel=1e-4)
    classifier = rankpath.load(STORED / "model-2-logistic.npz")
    X = pd.DataFrame({"x": [5, 5]})
    assert_allclose(classifier.predict_proba(X, covariates=["a", "b"])[:, 1], [0.25, 0.75])
    assert classifier.predict(X, covariates=["a", "b"]).tolist() == ["no", "yes"]

    def stored_answers(model):
        return np.array(json.loads((STORED / f"model-{model}.json").read_text())["predictions"])

    responses = rankpath.load(STORED / "model-3-responses.npz")
    predictors = pd.read_csv(STORED / "model-3-predictors.csv")[responses.feature_names_in_]
    assert_allclose(responses.predict(predictors), stored_answers("3-responses"), rtol=1e-9)

    for model, data in [("3-completion", "3-cells"), ("9", "9-cells")]:
        loaded = rankpath.load(STORED / f"model-{model}.npz", estimator=rankpath.CompletionRegressor)
        cells = pd.read_csv(STORED / f"model-{data}.csv")
        # The program fits a new row to the values that come with its cells, where this estimator takes none.
        is_known = cells.iloc[:, 0].isin(loaded.row_ids_)
        X = cells[loaded.feature_names_in_] if model == "9" else cells.to_numpy()[:, :2]
        found = loaded.predict(X, offset=cells.get("o"))
        assert is_known.any()
        assert_allclose(found[is_known], stored_answers(model)[is_known], rtol=1e-9)

    imputer = rankpath.load(STORED / "model-11.npz")
    new, filled = (
        pd.read_csv(STORED / f"model-11-{name}.csv")[imputer.feature_names_in_] for name in ("new", "filled")
    )
    pd.testing.assert_frame_equal(imputer.transform(new), filled, check_dtype=False, rtol=1e-9)


def fitted_estimators(matrices, table):
    """One of each class, with the method that predicts and its data."""
    X, y = matrices
    flat = pd.DataFrame(X.reshape(120, 20)).add_prefix("x").assign(age=np.arange(120.0))
    frame = pd.DataFrame(table[1]).add_prefix("c")
    mixed = frame.assign(big=frame["c0"] > 0, day=pd.date_range("2024-01-01", periods=80)).mask(frame["c1"].isna())
    rows, columns = np.nonzero(~np.isnan(table[1]))
    cells = pd.DataFrame({"when": mixed.index[rows] * np.timedelta64(1, "D") + np.datetime64("2024-01-01")})
    cells["what"] = columns
    regressor = rankpath.MatrixRegressor(alphas=4, shape=(5, 4), covariate_columns=flat.columns[-1:], cv=KFold(3))
    yield regressor.fit(flat, y), "predict", flat
    yield rankpath.MatrixClassifier(rank=1, relax=0.5).fit(X, 1.0 + (y > 0)), "predict", X
    yield rankpath.MultiResponseRegressor(alpha=1.0).fit(flat, y), "predict", flat
    yield rankpath.MatrixCompleter(rank=2, effects="both", effect_ridge="auto").fit(frame), "transform", frame
    yield rankpath.LowRankImputer().fit(mixed), "transform", mixed
    yield rankpath.CompletionRegressor().fit(cells, table[1][rows, columns]), "predict", cells


def public_attributes(estimator):
    attributes = {name: value for name, value in vars(estimator).items() if name.endswith("_")}
    return attributes | {"warnings_": [(warning.kind, str(warning)) for warning in estimator.warnings_]}


def test_a_file_and_a_pickle_hold_the_same_bytes_and_give_the_estimator_back(matrices, table, tmp_path):
    for estimator, method, X in fitted_estimators(matrices, table):
        estimator.save(tmp_path / "model.npz")
        pickled = pickle.dumps(estimator)
        assert (tmp_path / "model.npz").read_bytes() in pickled
        loaded = rankpath.load(tmp_path / "model.npz")
        assert_equal(loaded.get_params(), estimator.get_params() | {"cv": 5})
        for twin in (loaded, pickle.loads(pickled), copy.deepcopy(estimator)):
            assert type(twin) is type(estimator)
            assert_equal(public_attributes(twin), public_attributes(estimator))
            assert pd.DataFrame(getattr(twin, method)(X)).equals(pd.DataFrame(getattr(estimator, method)(X)))


class Opaque:
    """An id that is equal to its twins, but whose `repr` is that of every other."""

    def __init__(self, number):
        self.number = number

    def __eq__(self, other):
        return self.number == other.number

    def __hash__(self):
        return self.number

    def __repr__(self):
        return "Opaque"


@pytest.mark.parametrize("id_of", [Opaque, lambda number: (number, "pair"), lambda number: number + 0.5])
def test_ids_of_any_type_stay_apart(table, id_of):
    rows, columns = np.nonzero(~np.isnan(table[1]))
    X = pd.DataFrame({"row": [id_of(row) for row in rows.tolist()], "column": columns})
    plain = X.assign(row=rows)
    expected = rankpath.CompletionRegressor().fit(plain, table[1][rows, columns]).predict(plain[::-1])
    assert_array_equal(rankpath.CompletionRegressor().fit(X, table[1][rows, columns]).predict(X[::-1]), expected)


@pytest.mark.parametrize(
    "id_of",
    [
        lambda number: uuid.UUID(int=number),
        lambda number: pd.Timestamp("2024-01-01") + number * pd.Timedelta(hours=12),
        lambda number: pd.Timestamp("2024-01-01", tz="Asia/Tokyo") + number * pd.Timedelta(hours=12),
    ],
)
def test_ids_match_the_text_that_pandas_writes_for_them(command, table, id_of, tmp_path):
    rows, columns = np.nonzero(~np.isnan(table[1]))
    X = pd.DataFrame({"row": [id_of(row) for row in rows.tolist()], "column": columns})
    y = table[1][rows, columns]
    X.assign(y=y).to_csv(tmp_path / "cells.csv", index=False)
    model = rankpath.CompletionRegressor().fit(X, y)
    model.save(tmp_path / "python.npz")
    command("complete --columns row,column,y", tmp_path / "cells.csv", "--model", tmp_path / "program.npz")
    expected = model.predict(X)
    assert_allclose(command("predict", tmp_path / "python.npz", tmp_path / "cells.csv")["predictions"], expected)
    for file in ("python.npz", "program.npz"):
        assert_allclose(rankpath.load(tmp_path / file).predict(X), expected, atol=1e-3)


def test_levels_of_any_type_come_back_from_a_file_as_the_column_has_them(table, tmp_path):
    frame = pd.DataFrame(table[0][:, :3]).add_prefix("c")
    frame["band"] = pd.cut(frame["c0"], 3)
    frame["clock"] = [datetime.time(code) for code in frame["band"].cat.codes]
    frame.loc[::5, ["band", "clock"]] = None
    imputer = rankpath.LowRankImputer().fit(frame)
    imputer.save(tmp_path / "model.npz")
    pd.testing.assert_frame_equal(rankpath.load(tmp_path / "model.npz").transform(frame), imputer.transform(frame))


def test_an_old_pickle_that_is_saved_keeps_the_names_of_its_columns(command, tmp_path):
    cases = stored_cases("7c8d22c")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(4, 6)), columns=list("abcdef"))
    for name in ("named regressor", "named responses"):
        estimator, _ = cases[name]
        estimator.save(tmp_path / "model.npz")
        frame[frame.columns[::-1]].to_csv(tmp_path / "new.csv", index=False)
        found = command("predict", tmp_path / "model.npz", tmp_path / "new.csv")["predictions"]
        assert_allclose(found, estimator.predict(frame))
    for name in ("named completer", "named imputer"):
        estimator, _ = cases[name]
        estimator.save(tmp_path / "model.npz")
        gaps = frame.mask(np.eye(4, 6, dtype=bool))
        gaps[frame.columns[::-1]].to_csv(tmp_path / "new.csv", index=False)
        command("impute", tmp_path / "model.npz", tmp_path / "new.csv", "--out", tmp_path / "filled.csv")
        assert_allclose(pd.read_csv(tmp_path / "filled.csv")[frame.columns], estimator.transform(gaps))


def test_predictions_follow_coefficients_that_were_edited(matrices, table, tmp_path):
    X, y = matrices
    regressor = rankpath.MatrixRegressor(alpha=0.1).fit(X, y)
    regressor.coef_[1:] = 0
    regressor.intercept_ = 2
    expected = X[:, 0] @ regressor.coef_[0] + 2
    assert_allclose(regressor.predict(X), expected)
    regressor.save(tmp_path / "model.npz")
    loaded = rankpath.load(tmp_path / "model.npz")
    assert_allclose(loaded.predict(X), expected)
    assert loaded.dual_gap_ == np.inf

    responses = rankpath.MultiResponseRegressor(alpha=0.1).fit(X[:, 0], X[:, 1])
    responses.coef_ = np.eye(4)
    assert_allclose(pickle.loads(pickle.dumps(responses)).predict(X[:, 0]), X[:, 0] + responses.intercept_)
    completer = rankpath.MatrixCompleter(rank=1, effects="columns").fit(table[1])
    before = completer.predict_cells([0], [3])
    completer.column_effects_[3] += 1
    assert_allclose(completer.predict_cells([0], [3]), before + 1)


def test_another_estimator_can_take_a_model_and_a_clone_repeats_its_fit(command, table, tmp_path):
    np.savez(tmp_path / "data.npz", X=table[1])
    command("fit --problem completion --effects columns --lambda 3", tmp_path / "data.npz", "--out", tmp_path / "m.npz")
    completer = rankpath.load(tmp_path / "m.npz")
    expected = completer.predict_cells([0, 7], [3, 2])
    assert_allclose(clone(completer).fit(table[1]).predict_cells([0, 7], [3, 2]), expected, rtol=1e-4)
    by_ids = rankpath.load(tmp_path / "m.npz", estimator=rankpath.CompletionRegressor)
    assert_array_equal(by_ids.predict([[0, 3], [7, 2]]), expected)
    with pytest.raises(ValueError, match="does not record"):
        by_ids.recommend(0)
    with pytest.raises(ValueError, match="must be the class MatrixCompleter or"):
        rankpath.load(tmp_path / "m.npz", estimator=rankpath.MatrixRegressor)


def test_what_cannot_be_saved_or_loaded_is_named(matrices, tmp_path):
    with pytest.raises(NotFittedError):
        rankpath.MatrixRegressor().save(tmp_path / "model.npz")
    with pytest.warns(ConvergenceWarning):
        stopped = rankpath.MatrixRegressor(alpha=0.01, max_iter=1, loss="huber", kappa=0.1).fit(*matrices)
    stopped.save(tmp_path / "model.npz")
    with pytest.raises(OSError, match="inside"):
        stopped.save(tmp_path / "model.npz" / "inside.npz")
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        assert not rankpath.load(tmp_path / "model.npz").converged_
    with pytest.raises(FileNotFoundError):
        rankpath.load(tmp_path / "none.npz")
    np.savez(tmp_path / "data.npz", X=matrices[0])
    with pytest.raises(ValueError, match=r"data\.npz: has no variable 'format'"):
        rankpath.load(tmp_path / "data.npz")
