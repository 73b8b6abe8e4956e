"""New data means the same to a fitted estimator, whatever types a reader of files has given it."""

import datetime
import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_array_equal
from sklearn.model_selection import GroupKFold, cross_val_score

from rankpath import CompletionRegressor, LowRankImputer, MatrixRegressor


@pytest.fixture(scope="module")
def parts():
    """Each part has a length, a share that follows it, a count, and a kind that is 1, 2 or x by its length."""
    rng = np.random.default_rng(0)
    size = rng.normal(size=200)
    return pd.DataFrame(
        {
            "length": 10 + size,
            "share": 0.3 + 0.05 * size + 0.005 * rng.normal(size=200),
            "count": np.rint(3 + size).astype(int),
            "kind": np.array(["1", "x", "2"])[np.digitize(size, [-0.2, 0.2])],
        }
    )


@pytest.fixture(scope="module")
def imputer(parts):
    return LowRankImputer().fit(parts)


READERS = [
    lambda text: pd.read_csv(io.StringIO(text)),
    lambda text: pd.read_csv(io.StringIO(text), dtype_backend="numpy_nullable"),
    lambda text: pl.read_csv(io.StringIO(text)),
]


@pytest.mark.parametrize("read", READERS)
def test_an_empty_column_is_filled_in_the_type_of_training(imputer, read):
    filled = imputer.transform(read("length,share,count,kind\n11.0,,,\n"))
    assert filled["share"][0] == pytest.approx(0.35, abs=0.03)
    assert filled["count"][0] == pytest.approx(4, abs=0.3)
    assert filled["kind"][0] == "2"


@pytest.mark.parametrize("read", READERS)
def test_a_level_that_is_read_as_a_number_is_the_same_level(imputer, read):
    rows = "length,share,count,kind\n,,,1\n,,,2\n12,0.4,5,\n"
    as_numbers = imputer.transform(read(rows))
    as_text = imputer.transform(read(rows + "10,0.3,3,x\n"))
    assert as_numbers["share"][0] < 0.28 < 0.32 < as_numbers["share"][1]
    assert list(as_numbers["share"]) == list(as_text["share"])[:3]
    assert (as_numbers["kind"][2], as_text["kind"][2]) == (2, "2")


def test_a_filled_value_lies_within_its_interval(imputer, parts):
    gaps = parts.astype({"count": "Int64"}).assign(share=np.nan)
    gaps.loc[::2, "count"] = pd.NA
    gaps.loc[:3, "length"] = [-50, 50, 5, 15]
    filled = imputer.transform(gaps).iloc[:, :3].to_numpy(float)
    lower, upper = imputer.transform_interval(gaps, 0.1)
    assert ((lower[:, :3] <= filled) & (filled <= upper[:, :3])).all()


def test_columns_of_arrow_keep_their_types(parts):
    pa = pytest.importorskip("pyarrow")
    days = [int(10 * length) for length in parts["length"]]
    columns = {
        "date": [datetime.date(2024, 1, 1) + datetime.timedelta(day) for day in days],
        "wait": [datetime.timedelta(day) for day in days],
        "double": [float(day) for day in days],
    }
    for name, values in columns.items():
        gap = np.nan if name == "double" else None
        frame = parts[["length"]].assign(other=pd.arrays.ArrowExtensionArray(pa.array([gap, *values[1:]])))
        filled = LowRankImputer().fit_transform(frame)["other"]
        assert filled.dtype == frame["other"].dtype and filled[1:].tolist() == values[1:], name
        assert abs(filled[0] - values[0]) < (max(values) - min(values)) / 20, name


@pytest.mark.parametrize("zone", [None, "Europe/Paris"])
def test_a_date_is_one_id_in_every_type(zone):
    days = pd.date_range("2024-01-01", periods=12, tz=zone, unit="ns")
    X = pd.DataFrame([(day, f"shop {j}") for day in days for j in range(5)], columns=["day", "shop"])
    y = np.array([3 * np.cos(i) * np.cos(2 * j + 1) for i in range(12) for j in range(5)])
    is_kept = np.arange(60) % 7 != 0
    model = CompletionRegressor(cv=3).fit(X[is_kept], y[is_kept])
    expected = model.predict(X)
    assert np.abs(expected - y).max() < 0.5
    as_python = [(day.to_pydatetime(), shop) for day, shop in X.itertuples(index=False)]
    for same in (X.values.tolist(), as_python, X.astype({"day": "category"}), X.assign(day=X["day"].dt.as_unit("s"))):
        assert_array_equal(model.predict(same), expected)
    assert model.recommend(days[0]).tolist() == ["shop 0"]


def test_a_score_takes_the_offset_of_the_fit():
    rng = np.random.default_rng(0)
    cells = np.argwhere(np.ones((30, 12)))
    offset = rng.uniform(1, 4, len(cells))
    y = rng.poisson(np.exp(offset))
    assert CompletionRegressor(loss="poisson").fit(cells, y, offset=offset).score(cells, y, offset=offset) > 0.8


def test_routed_groups_go_to_the_splitters_that_use_them(matrices):
    groups = np.arange(120) // 10
    with sklearn.config_context(enable_metadata_routing=True):
        for model in (MatrixRegressor(rank=1), MatrixRegressor(cv=GroupKFold(3), alphas=5)):
            scores = cross_val_score(model, *matrices, cv=GroupKFold(2), params={"groups": groups}, error_score="raise")
            assert scores.min() > 0.5
