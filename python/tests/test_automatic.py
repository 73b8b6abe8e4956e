import datetime
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_wine
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, check_estimator

from rankpath import CompletionRegressor, FitWarning, LowRankImputer


@pytest.mark.parametrize("kind", [LowRankImputer, CompletionRegressor])
def test_every_check_of_scikit_learn_passes(kind):
    results = check_estimator(kind(), on_fail=None)
    assert len(results) > 40
    assert [(result["check_name"], result["exception"]) for result in results if result["status"] != "passed"] == []
    check_dataframe_column_names_consistency(kind.__name__, kind())


def test_wine_is_filled_within_its_ranges_and_far_better_than_by_its_means():
    whole = load_wine().data
    hidden = np.random.default_rng(0).random(whole.shape) < 0.2
    gaps = np.where(hidden, np.nan, whole)
    imputer = LowRankImputer().fit(gaps[::2])
    filled = imputer.transform(gaps)
    assert_array_equal(filled[~hidden], whole[~hidden])
    low = np.nanmin(gaps[::2], axis=0)
    high = np.nanmax(gaps[::2], axis=0)
    assert ((low <= filled) & (filled <= high))[hidden].all()
    errors = ((filled - whole) / whole.std(axis=0))[1::2][hidden[1::2]]
    assert np.sqrt(np.mean(errors**2)) < 0.85 and imputer.held_out_rmse_ < imputer.baseline_rmse_
    lower, upper = imputer.transform_interval(gaps, 0.8)
    assert 0.74 < ((lower <= whole) & (whole <= upper))[hidden].mean() < 0.87
    assert_array_equal(pickle.loads(pickle.dumps(imputer)).transform(gaps), filled)
    assert not np.array_equal(LowRankImputer(clip=False).fit(gaps[::2]).transform(gaps), filled)


@pytest.fixture
def columns():
    rng = np.random.default_rng(0)
    size = rng.normal(size=200)
    start = datetime.datetime(2020, 1, 1)
    whole = {
        "length": size + 0.1 * rng.normal(size=200),
        "single": 1e3 * size,
        "count": np.rint(100 + 20 * size).astype(int),
        "flag": size > 0,
        "text": np.where(size > 0.3, "big", "small"),
        "grade": np.array(["low", "middle", "high"])[np.digitize(size, [-0.5, 0.5])],
        "when": np.array([start + datetime.timedelta(days=int(300 * value)) for value in size]),
    }
    whole = {name: values.tolist() for name, values in whole.items()}
    return whole, {name: [None if rng.random() < 0.1 else value for value in values] for name, values in whole.items()}


def assert_filled(found, whole, gaps):
    for name, values in found.items():
        assert all(given is None or given == fill for given, fill in zip(gaps[name], values, strict=True)), name
        pairs = [
            (fill, true) for fill, true, given in zip(values, whole[name], gaps[name], strict=True) if given is None
        ]
        if name in ("flag", "text", "grade"):
            assert {fill for fill, _ in pairs} <= set(whole[name])
            assert np.mean([fill == true for fill, true in pairs]) > 0.65, name
        else:
            assert np.median([abs(fill - true) / (max(whole[name]) - min(whole[name])) for fill, true in pairs]) < 0.03


def test_a_pandas_frame_keeps_its_index_and_types(columns):
    whole, gaps = columns
    types = {"single": "float32", "count": "Int16", "flag": "boolean", "text": "string", "grade": "category"}
    frame = pd.DataFrame(gaps, index=[f"r{k // 2}" for k in range(200)]).astype(types)
    frame["when"] = frame["when"].dt.tz_localize("Asia/Tokyo")
    imputer = LowRankImputer().fit(frame)
    before = frame.copy()
    filled = imputer.transform(frame)
    assert frame.equals(before) and filled.index.equals(frame.index) and filled.dtypes.equals(frame.dtypes)
    assert filled["single"].where(frame["single"].notna()).equals(frame["single"])
    assert_filled(filled.drop(columns="single").assign(when=filled["when"].dt.tz_localize(None)), whole, gaps)
    alone = imputer.transform(pd.DataFrame({name: [2.0 if name == "length" else np.nan] for name in gaps}))
    assert alone.loc[0, ["flag", "text", "grade"]].tolist() == [True, "big", "high"]
    assert alone["when"].dtype.kind == "M"


def test_a_polars_frame_keeps_its_schema(columns):
    whole, gaps = columns
    types = {"count": pl.UInt16, "grade": pl.Enum(["low", "middle", "high"]), "text": pl.Categorical}
    frame = pl.DataFrame(gaps, schema_overrides=types).with_columns(
        day=pl.col("when").dt.date(), zoned=pl.col("when").dt.replace_time_zone("Asia/Tokyo")
    )
    imputer = LowRankImputer().fit(frame)
    filled = imputer.transform(frame)
    assert filled.schema == frame.schema and sum(filled.null_count().row(0)) == 0
    assert_filled(filled.drop("day", "zoned").to_dict(as_series=False), whole, gaps)
    assert (filled["zoned"].dt.replace_time_zone(None) - filled["when"]).abs().max() < datetime.timedelta(hours=3)
    alone = imputer.transform(pl.DataFrame({name: [2.0 if name == "length" else None] for name in frame.columns}))
    assert alone.select("flag", "text", "grade").row(0) == (True, "big", "high")


def test_constant_and_empty_columns_are_named(columns):
    frame = pd.DataFrame({"length": columns[1]["length"], "same": [None, 0.1] * 100, "void": np.nan})
    with pytest.warns(FitWarning) as raised:
        filled = LowRankImputer().fit_transform(frame)
    said = {warning.message.kind: str(warning.message) for warning in raised}
    assert "'same'" in said["constant-columns"] and "'void'" in said["unfilled-columns"]
    assert "low-rank-adds-nothing" in said and (filled["same"] == 0.1).all() and filled["void"].isna().all()


def test_a_stray_word_among_numbers_is_refused_and_a_tiny_table_is_not():
    numbers = [*np.linspace(0, 1, 30).round(3).tolist(), "?"]
    for column in (numbers, [str(number) for number in numbers]):
        with pytest.raises(ValueError, match=r"column 'b' holds numbers, but also '\?'"):
            LowRankImputer().fit(pd.DataFrame({"a": range(31), "b": column}))
    assert 1.5 <= LowRankImputer().fit_transform([[1.5], [2.5], [np.nan]])[2, 0] <= 2.5


@pytest.fixture
def ratings():
    rng = np.random.default_rng(0)
    tastes = rng.normal(size=(120, 2)) @ rng.normal(size=(2, 40))
    users, films = np.divmod(rng.permutation(tastes.size), 40)
    frame = pd.DataFrame({"user": [f"u{user}" for user in users], "film": films * 10})
    return frame, tastes[users, films], rng


def test_ratings_are_predicted_covered_and_recommended(ratings):
    frame, truth, rng = ratings
    y = 3 + truth + 0.3 * rng.normal(size=len(truth))
    model = CompletionRegressor().fit(frame[:2400], y[:2400])
    assert np.sqrt(np.mean((model.predict(frame[2400:]) - y[2400:]) ** 2)) < 0.37
    lower, upper = model.predict_interval(frame[2400:])
    assert 0.87 < np.mean((lower <= y[2400:]) & (y[2400:] <= upper)) < 0.95

    rest = frame[2400:][frame["user"][2400:] == "u7"]
    best = rest["film"].to_numpy()[np.argsort(-model.predict(rest))]
    assert_array_equal(model.recommend("u7", 3), best[:3])
    assert set(model.recommend("u7", 100)) == set(best) and len(model.recommend("nobody", 100)) == 40

    unseen = pd.DataFrame({"user": ["nobody", "u7", "nobody"], "film": [10, -1, -1]})
    assert_allclose(model.predict(unseen), 3, atol=0.6)
    low, high = model.predict_interval(unseen)
    assert (high - low > 2 * np.mean(upper - lower)).all()
    with pytest.warns(FitWarning, match="another type"):
        model.predict(frame.astype(str))
    with pytest.raises(ValueError, match="level"):
        model.predict_interval(unseen, 90)
    same = CompletionRegressor().fit(pl.DataFrame(frame[:2400].to_dict("list")), y[:2400])
    assert_array_equal(same.predict(unseen), model.predict(unseen))


@pytest.mark.parametrize("loss", ["ls", "huber", "logistic", "poisson"])
def test_every_loss_takes_covariates_of_numbers_and_text_and_an_offset(ratings, loss):
    frame, truth, rng = ratings
    price = rng.normal(size=len(truth))
    is_sunday = rng.random(len(truth)) < 0.5
    offset = rng.random(len(truth))
    X = frame.assign(price=price, day=np.where(is_sunday, "sunday", "monday"))
    eta = 0.4 * truth - 0.5 * price + 0.8 * is_sunday + offset
    draws = {
        "logistic": lambda: rng.random(len(eta)) < 1 / (1 + np.exp(-eta)),
        "poisson": lambda: rng.poisson(np.exp(eta)),
    }
    y = draws.get(loss, lambda: eta + 0.3 * rng.normal(size=len(eta)))()
    model = CompletionRegressor(loss=loss).fit(X[:4000], y[:4000], offset=offset[:4000])
    assert_allclose(model.covariate_coef_, [-0.5, 0.8], atol=0.15)
    lower, upper = model.predict_interval(X[4000:], offset=offset[4000:])
    assert np.mean((lower <= y[4000:]) & (y[4000:] <= upper)) > 0.86 and len(model.recommend("u0", 2)) == 2
    with pytest.raises(ValueError, match="offset"):
        model.predict(X)


def test_the_regressor_takes_a_splitter_and_works_inside_a_search(ratings):
    frame, truth, _ = ratings
    model = CompletionRegressor(cv=GroupKFold(3)).fit(frame, truth, groups=np.arange(len(truth)) % 7)
    assert model.held_out_rmse_ < 0.01 * model.baseline_rmse_
    assert cross_val_score(CompletionRegressor(clip=False), frame, truth, cv=2).min() > 0.99
