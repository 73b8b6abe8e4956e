import doctest
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, check_estimator

import rankpath
from rankpath import MatrixClassifier, MatrixCompleter, MatrixRegressor, MultiResponseRegressor

ESTIMATORS = [MatrixRegressor, MatrixClassifier, MultiResponseRegressor, MatrixCompleter]


@pytest.mark.parametrize("kind", ESTIMATORS)
@pytest.mark.parametrize("parameters", [{}, {"alpha": 0.01}])
def test_every_check_of_scikit_learn_passes(kind, parameters):
    results = check_estimator(kind(**parameters), on_fail=None)
    assert len(results) > 45
    assert [(own["check_name"], own["exception"]) for own in results if own["status"] != "passed"] == []
    check_dataframe_column_names_consistency(kind.__name__, kind(**parameters))


@pytest.mark.parametrize(
    "name",
    [name for name in rankpath.__all__ if name[0].islower()]
    + [kind.__name__ for kind in ESTIMATORS]
    + ["CompletionRegressor", "LowRankImputer"],
)
def test_the_examples_of_docstrings_run(name):
    runner = doctest.DocTestRunner()
    for test in doctest.DocTestFinder().find(getattr(rankpath, name), name):
        runner.run(test)
    assert runner.tries > 0 and runner.failures == 0


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_of_the_manual_run(page, tmp_path, monkeypatch):
    text = (Path(__file__).parents[2] / page).read_text(encoding="utf-8")
    blocks, names = [block.split("```")[0] for block in text.split("```python\n")[1:]], {}
    monkeypatch.chdir(tmp_path)
    exec("".join(blocks), names)
    assert names["model"].converged_


@pytest.mark.parametrize("splitter", [KFold(3, shuffle=True, random_state=0), TimeSeriesSplit(4), GroupKFold(3)])
def test_a_splitter_as_cv_scores_as_scikit_learn_does(matrices, splitter):
    groups = np.arange(120) // 10 if isinstance(splitter, GroupKFold) else None
    model = MatrixRegressor(cv=splitter, alphas=[2.0, 0.5], tol=1e-12).fit(*matrices, groups=groups)
    for alpha, score in zip([2.0, 0.5], model.cv_results_["score"], strict=True):
        outside = MatrixRegressor(alpha=alpha)
        errors = cross_val_score(outside, *matrices, groups=groups, cv=splitter, scoring="neg_mean_squared_error")
        assert score == pytest.approx(-errors.mean() / 2, rel=1e-5)


def test_searches_run_in_two_worker_processes(matrices, table):
    (X, y), (whole, gappy) = matrices, table
    flat = X.reshape(120, -1)
    for model, key, data in [
        (MatrixRegressor(), "rank", (X, y)),
        (MatrixClassifier(), "rank", (X, y > 0)),
        (make_pipeline(StandardScaler(), MatrixRegressor(shape=(5, 4))), "matrixregressor__rank", (flat, y)),
        (MultiResponseRegressor(), "rank", (whole[:, :8], gappy[:, 8:])),
        (MatrixCompleter(effects="columns"), "rank", (gappy,)),
        (
            make_pipeline(MatrixCompleter(effects="columns"), LinearRegression()),
            "matrixcompleter__rank",
            (gappy, whole[:, 0]),
        ),
    ]:
        here, spread = (
            GridSearchCV(model, {key: [0, 2]}, cv=3, n_jobs=n, error_score="raise").fit(*data) for n in (1, 2)
        )
        assert spread.best_params_ == {key: 2}
        assert_allclose(here.cv_results_["mean_test_score"], spread.cv_results_["mean_test_score"])


def test_a_pickle_holds_nothing_of_the_extension(table):
    model = MatrixCompleter(rank=2, effects="both", loss="huber", kappa="auto").fit(table[1])
    stored = pickle.dumps(model)
    assert not any(word == "rankpath._core" for _, word, _ in pickletools.genops(stored))
    assert_array_equal(pickle.loads(stored).transform(table[1]), model.transform(table[1]))


def test_covariates_may_be_columns_of_a_frame(matrices):
    (X, y), age = matrices, np.linspace(20, 60, 120)
    frame = pd.DataFrame(X.reshape(120, -1)).add_prefix("x")
    frame.insert(3, "age", age)
    inside = MatrixRegressor(rank=1, shape=(5, 4), covariate_columns=["age"]).fit(frame, y + 2 * age)
    beside = MatrixRegressor(rank=1).fit(X, y + 2 * age, covariates=age)
    assert beside.covariate_coef_ == pytest.approx([2], abs=0.1)
    assert_allclose(inside.predict(frame), beside.predict(X, covariates=age))
    with pytest.raises(ValueError, match="covariates must have shape"):
        beside.predict(X)


def test_selectors_of_features_pick_those_that_matter():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(200, 6))
    y = X[:, 0] + X[:, 1] + 0.1 * rng.normal(size=200)
    for model, target in [(MatrixRegressor(alpha=0.01), y), (MatrixClassifier(alpha=0.01), y > 0)]:
        assert model.fit(X, target).coef_.shape == (6, 1)
        assert RFE(model, n_features_to_select=2).fit(X, target).get_support(indices=True).tolist() == [0, 1]
    selector = SelectFromModel(MatrixRegressor(alpha=0.01, shape=(2, 3))).fit(X, y)
    assert selector.get_support(indices=True).tolist() == [0, 1]
    with pytest.raises(ValueError, match="covariate_columns"):
        RFE(MatrixRegressor(alpha=0.01, covariate_columns=[5])).fit(X, y)


def test_a_fit_that_does_not_converge_warns(matrices):
    with pytest.warns(ConvergenceWarning, match="raise max_iter"):
        assert not MatrixRegressor(alpha=0.01, max_iter=1, loss="huber", kappa=0.1).fit(*matrices).converged_
    with pytest.warns(ConvergenceWarning):
        assert not rankpath.path(*matrices, max_iter=1, loss="huber", kappa=0.1).converged.all()


def test_a_best_alpha_at_the_end_of_the_grid_warns(matrices):
    with pytest.warns(UserWarning, match="lower min_ratio"):
        MatrixRegressor(min_ratio=0.5).fit(*matrices)


def test_a_failed_fit_leaves_no_model(matrices):
    model = MatrixRegressor(rank=1).fit(*matrices)
    with pytest.raises(ValueError):
        model.fit(matrices[0], matrices[1][1:])
    with pytest.raises(NotFittedError):
        model.predict(matrices[0])


def test_plots_draw_the_results(matrices):
    path, model = rankpath.path(*matrices), MatrixRegressor(relax=True, alphas=10).fit(*matrices)
    assert_array_equal(rankpath.plot_path(path).lines[0].get_ydata(), path.singular_values[:, 0])
    assert rankpath.plot_cv(model).lines[-1].get_xdata()[0] == model.alpha_
