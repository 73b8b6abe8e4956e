import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import rankpath
from rankpath import MatrixCompleter, MatrixRegressor, MultiResponseRegressor


def layouts(X):
    """Yield the whole numbers of X in other orders, strides and types."""
    unaligned = np.frombuffer(b"\0" + X.tobytes(), offset=1).reshape(X.shape)
    yield from (np.asfortranarray(X), X[::-1].copy()[::-1], np.repeat(X, 2, axis=-1)[..., ::2], unaligned, X.tolist())
    yield from (X.astype(kind) for kind in (">f8", "f4", "f2", "i1", ">i4", np.longdouble, object))
    if X.ndim == 2:
        yield from (pd.DataFrame(X), pd.DataFrame(X).astype({0: "Int64", 1: "float32"}))


def test_any_order_stride_or_type_gives_the_same_answer(matrices, monkeypatch):
    monkeypatch.setattr(rankpath._data, "BLOCK", 150)
    X = matrices[0]
    y = matrices[1].round()
    flat = X.reshape(120, -1)
    for model, given, target in [
        (MatrixRegressor(alpha=1.0), X, y),
        (MatrixRegressor(alpha=1.0, shape=(5, 4)), flat, y),
        (MultiResponseRegressor(alpha=1.0), flat, flat[:, :3] + flat[:, 2:5]),
    ]:
        coef = model.fit(given, target).coef_
        predicted = model.predict(given)
        for layout in layouts(given):
            assert_array_equal(model.fit(layout, target).coef_, coef)
            assert_array_equal(model.predict(layout), predicted)
        for layout in layouts(target):
            assert_array_equal(model.fit(given, layout).coef_, coef)


def test_gaps_may_be_given_in_any_way(table):
    whole, gappy = (array.copy() for array in table)
    whole[0, 0] = gappy[0, 0] = 0.0
    seen = ~np.isnan(gappy)
    stored = sparse.coo_array((gappy[seen], np.nonzero(seen)), shape=gappy.shape)
    model = MatrixCompleter(rank=2, effects="columns")
    filled = model.fit_transform(gappy)
    assert_array_equal(filled[seen], whole[seen])
    frame = pd.DataFrame(gappy, index=np.arange(80)[::-1]).add_prefix("c")
    others = [
        stored,
        stored.tocsc(),
        sparse.csr_matrix(stored),
        np.ma.array(whole, mask=~seen),
        np.asfortranarray(gappy),
    ]
    for given in [*others, frame, frame.astype("Float64")]:
        assert_array_equal(model.fit_transform(given), filled)
    named = model.set_output(transform="pandas").fit_transform(frame)
    assert named.index.equals(frame.index) and named.columns.equals(frame.columns)
    with pytest.raises(TypeError, match="padded with zeros"):
        model.fit(stored.tobsr())


@pytest.mark.parametrize("effects", ["columns", "both"])
def test_new_rows_are_filled_from_their_own_cells(table, effects):
    whole, gappy = table
    model = MatrixCompleter(rank=2, effects=effects, relax=True).fit(gappy[:60])
    assert np.sqrt(np.mean((model.transform(gappy[60:]) - whole[60:])[np.isnan(gappy[60:])] ** 2)) < 0.15
    gaps = np.nonzero(np.isnan(gappy[:60]))
    assert_allclose(model.transform(gappy[:60])[gaps], model.predict_cells(*gaps), atol=1e-2)


def test_a_cell_of_weight_zero_is_a_gap(table):
    whole, gappy = table
    weighted = MatrixCompleter(alpha=0.005).fit(whole, cell_weight=~np.isnan(gappy).ravel())
    assert_allclose(weighted.singular_values_, MatrixCompleter(alpha=0.005).fit(gappy).singular_values_, rtol=1e-5)


@pytest.mark.parametrize(
    "parameters",
    [{name: value} for name in ("alpha", "tol", "kappa", "min_ratio") for value in (-1, 0, np.nan, np.inf, "1")]
    + [{name: value} for name in ("rank", "max_iter", "cv", "alphas", "max_rank") for value in (-1, 1.5, 2**70)]
    + [{"alpha": 1, "rank": 1}, {"loss": "l1"}, {"loss": "poisson"}, {"loss": "logistic"}, {"choose": 1}, {"n_jobs": 0}]
    + [{"shape": (4, 5)}, {"shape": 20}, {"relax": 2.0}, {"relax": "yes"}, {"fit_intercept": "no"}, {"alphas": [1, -1]}]
    + [{"cv": [([0, 1], [500])]}, {"cv": []}, {"cv": [([], [1])]}, {"covariate_columns": [1]}, {"alphas": 2**31}],
    ids=str,
)
def test_a_bad_parameter_is_an_error(matrices, parameters):
    with pytest.raises((ValueError, TypeError)):
        MatrixRegressor(**parameters).fit(*matrices)


def test_bad_data_is_an_error_that_names_the_place(matrices):
    X, y = matrices
    spoilt = np.arange(X.size).reshape(X.shape) == 7 * 20
    for call, words in [
        (lambda: MatrixRegressor().fit(np.where(spoilt, np.inf, X), y), "sample 7 .* of X"),
        (lambda: MatrixRegressor().fit(np.ma.array(X, mask=spoilt), y), "sample 7 .* of X"),
        (lambda: MatrixRegressor().fit(X * 1e200, y), "X"),
        (lambda: MatrixRegressor().fit(X + 1j, y), "Complex"),
        (lambda: MatrixRegressor().fit(X[:, :, :0], y), "no values"),
        (lambda: MatrixRegressor().fit(X[..., None], y), "three dimensions"),
        (lambda: MatrixRegressor(rank=1).fit(X, y).predict(X[:, :, :3]), r"\(5, 3\)"),
        (lambda: MatrixCompleter(rank=1).fit(np.full((3, 3), np.nan)), "cell|sample"),
        (lambda: MatrixCompleter(rank=1).fit(X[0]).predict_cells([5], [0]), "rows must lie"),
        (lambda: rankpath.certify(X, y, coef=np.ones((4, 5)), alpha=1), "5"),
        (lambda: rankpath.certify(X[0], coef=np.ones((4, 5)), alpha=1), "5"),
        (lambda: rankpath.certify(X[:, 0], X[:, 1, :2], coef=np.ones((4, 2)), alpha=1), "4"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()
