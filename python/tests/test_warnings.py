"""The library's warnings reach Python, and tuning and new rows give no silently wrong answer."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.datasets import load_wine
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GroupKFold, KFold, PredefinedSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import rankpath
from rankpath import FitWarning, MatrixCompleter, MatrixRegressor, MultiResponseRegressor


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_an_empty_column_or_response_is_named(frame):
    rng = np.random.default_rng(0)
    table = frame({"a": rng.normal(size=20), "empty": np.full(20, np.nan), "c": rng.normal(size=20)})
    with pytest.warns(FitWarning, match="column with no observation.*'empty'") as caught:
        model = MatrixCompleter(alpha=0.01).fit(table)
    assert caught[0].filename == __file__
    assert [warning.kind for warning in pickle.loads(pickle.dumps(model)).warnings_] == ["unobserved"]
    with pytest.warns(FitWarning, match="response with no observation.*'empty'"):
        MultiResponseRegressor(alpha=0.01).fit(rng.normal(size=(20, 3)), table)
    for function, options in [
        (rankpath.path, {"alphas": 3}),
        (rankpath.prove, {"rank": 1}),
        (rankpath.certify, {"coef": np.zeros((20, 3)), "alpha": 0.01}),
        (rankpath.safe_rule, {}),
        (rankpath.thresholds, {"max_rank": 2}),
    ]:
        with pytest.warns(FitWarning, match="'empty'"):
            function(table, **options)


def test_a_proof_that_stops_short_says_why(matrices):
    with pytest.warns(FitWarning, match="raise max_solves"):
        assert not rankpath.prove(*matrices, rank=1, max_solves=1).complete


def test_the_cure_for_mixed_units_works():
    whole = load_wine().data
    gaps = np.random.default_rng(0).random(whole.shape) < 0.2
    X = np.where(gaps, np.nan, whole)
    with pytest.warns(FitWarning, match='standardize=True and effects="columns"'):
        MatrixCompleter(alpha=0.1).fit(X)
    cured = make_pipeline(StandardScaler(), MatrixCompleter(effects="columns", alphas=10))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        filled = cured.fit_transform(X)
    assert np.sqrt(np.mean((filled - cured[0].transform(whole))[gaps] ** 2)) < 0.85


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_reordered_columns_are_refused(frame):
    rng = np.random.default_rng(0)
    X, Z, Y = (frame({name: rng.normal(size=30) for name in names}) for names in ("abc", "st", "uv"))
    y = rng.normal(size=30)
    for model, target in [(MatrixRegressor, y), (MultiResponseRegressor, Y), (rankpath.MatrixClassifier, y > 0)]:
        with pytest.raises(ValueError, match="same order"):
            model(alpha=0.01).fit(X, target).predict(X[["c", "b", "a"]])
    with pytest.raises(ValueError, match="same order"):
        MatrixCompleter(alpha=0.01).fit(X).transform(X[["c", "b", "a"]])
    with pytest.raises(ValueError, match="y must have the columns"):
        MultiResponseRegressor(alpha=0.01).fit(X, Y).score(X, Y[["v", "u"]])
    model = MatrixRegressor(alpha=0.01, covariate_columns=["b"]).fit(X, y, covariates=Z)
    assert_allclose(model.predict(X, covariates=Z), model.predict(X, covariates=Z.to_numpy()))
    with pytest.raises(ValueError, match="covariates must have the columns"):
        model.predict(X, covariates=Z[["t", "s"]])


def test_the_scale_of_the_weights_changes_no_filled_value(table):
    model = MatrixCompleter(alpha=0.002, effects="columns")
    filled = [model.fit_transform(table[1], sample_weight=np.full(80, weight)) for weight in (1, 1000)]
    assert_allclose(*filled, atol=1e-6)


def test_groups_and_splits_of_rows_hold_out_whole_rows(table):
    X = table[1]
    sites = np.arange(80) // 20
    site_of_cell = sites[np.nonzero(~np.isnan(X))[0]]

    def scores(cv, groups=None):
        return MatrixCompleter(effects="columns", alphas=6, cv=cv).fit(X, groups=groups).cv_results_["score"]

    expected = scores(PredefinedSplit(site_of_cell))
    assert expected.min() < 0.05 * expected[0]
    for cv, groups in [
        (GroupKFold(4), sites),
        (GroupKFold(4), site_of_cell),
        (list(KFold(4).split(X)), None),
        (PredefinedSplit(sites), None),
    ]:
        assert_allclose(scores(cv, groups), expected)
    with pytest.raises(ValueError, match="each of the 80 rows"):
        scores(GroupKFold(4), sites[:70])
    with pytest.raises(ValueError, match="could be of either"):
        MatrixCompleter(cv=[([0, 1], [2])]).fit([[1.0, 2.0], [np.nan, np.nan], [3.0, np.nan]])
    with pytest.raises(ValueError, match="each of the 80 rows"):
        scores(PredefinedSplit(np.arange(81) % 4))
    with pytest.raises(ValueError, match="count from 0"):
        scores([(np.arange(1, 61), np.arange(61, 81))])
    with pytest.raises(ValueError, match="could be of either"):
        MatrixCompleter(cv=list(KFold(2).split(X[:4]))).fit(np.vstack([X[:4], np.full((90, 15), np.nan)]))


def test_a_cross_validation_that_does_not_converge_warns_and_ends(matrices):
    with pytest.warns(ConvergenceWarning, match="raise max_iter"):
        model = MatrixRegressor(max_iter=1, alphas=5).fit(*matrices)
    assert -1 in model.cv_results_["rank"] and "unreliable-scores" in [warning.kind for warning in model.warnings_]


@pytest.mark.parametrize("seed", range(6))
def test_clean_data_has_no_outliers(seed):
    rng = np.random.default_rng(seed)
    whole = rng.normal(size=(40, 2)) @ rng.normal(size=(2, 10)) + 0.1 * rng.normal(size=(40, 10))
    model = MatrixCompleter(alphas=10).fit(np.where(rng.random(whole.shape) < 0.7, whole, np.nan))
    assert "outliers" not in [warning.kind for warning in model.warnings_]


def test_responses_in_other_units_are_not_called_outliers():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 5))
    Y = X @ rng.normal(size=(5, 2)) @ rng.normal(size=(2, 6)) + 0.5 * rng.normal(size=(200, 6))
    for units, is_mixed in [(1, False), ([1e4, 1, 1, 1, 1, 1], True)]:
        kinds = [warning.kind for warning in MultiResponseRegressor().fit(X, Y * units).warnings_]
        assert ("mixed-responses" in kinds) == is_mixed and "outliers" not in kinds
