"""The same data gives the same fit, predictions, fills, intervals and warnings in Python and on the command line.

Each also reads the other's models. tests/suite/agreement.rs holds Rust to the command line in the same way.
"""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rankpath

# Python solves a small problem on past the tolerance, so its fit differs by what the tolerance allows.
OF_TWO_FITS = {"rtol": 1e-3, "atol": 1e-3}
OF_ONE_MODEL = {"rtol": 1e-9, "atol": 1e-9}
SITES = np.array(["north", "south", "west"])


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_same_fit(model, answer):
    fit = answer.get("fit", answer)
    assert (model.rank_, model.rank_bound_) == (fit["rank"], fit["rank_bound"])
    assert [warning.kind for warning in model.warnings_] == [warning["kind"] for warning in answer["warnings"]]
    if hasattr(model, "lambda_"):
        assert model.lambda_ == pytest.approx(fit["lambda"], rel=1e-9)
        assert model.objective_ * model.lambda_ / model.alpha_ == pytest.approx(fit["objective"], rel=1e-6)
        assert model.kappa_ == answer.get("kappa")
    else:
        assert model.settings_ == answer["settings"]
        assert model.held_out_rmse_ == pytest.approx(answer["held_out_rmse"], rel=1e-9)


def both_models(model):
    """For Python's model and for the program's: its file, and the estimator that `load` makes of that."""
    model.save("python.npz")
    for file in ("python.npz", "program.npz"):
        loaded = rankpath.load(file)
        assert type(loaded) is type(model)
        yield file, loaded


def tolerance_for(file):
    return OF_ONE_MODEL if file == "python.npz" else OF_TWO_FITS


def samples(loss):
    """The entries of 4 × 3 matrices, y, and the rest. The constant is redundant, so that there is a warning."""
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(90, 12))).add_prefix("x")
    rest = pd.DataFrame({"site": SITES[np.arange(90) % 3], "one": 1.0, "o": 0.2 * rng.normal(size=90)})
    rest["w"] = rng.uniform(0.5, 2, 90)
    eta = 0.5 * (X["x0"] + X["x1"]) + 0.3 * (np.arange(90) % 3) + rest["o"]
    if loss == "logistic":
        return X, np.where(rng.logistic(size=90) < eta, "yes", "no"), rest
    return X, rng.poisson(np.exp(eta)) if loss == "poisson" else eta + 0.3 * rng.normal(size=90), rest


@pytest.mark.parametrize("loss", ["ls", "huber", "logistic", "poisson"])
def test_a_matrix_regression_agrees(command, loss):
    X, y, rest = samples(loss)
    pd.concat([X, rest], axis=1).assign(y=y).to_csv("data.csv", index=False)
    answer = command(
        f"select data.csv --shape 4x3 --rank 1 --loss {loss} --kappa auto --intercept --standardize --weights w "
        "--offset o --covariates site,one --out program.npz"
    )
    options = {"rank": 1, "shape": (4, 3), "standardize": True}
    if loss == "logistic":
        model = rankpath.MatrixClassifier(**options)
    else:
        model = rankpath.MatrixRegressor(**options, loss=loss, kappa="auto")
    model.fit(X, y, rest["w"], covariates=rest[["site", "one"]], offset=rest["o"])
    assert_same_fit(model, answer)
    assert model.warnings_[0].kind == "redundant-covariates"

    rest.loc[0, "site"] = "east"
    pd.concat([X, rest], axis=1).to_csv("new.csv", index=False)
    known = {"covariates": rest[["site", "one"]], "offset": rest["o"]}

    def means(estimator):
        with pytest.warns(rankpath.FitWarning, match="has not seen.*'east'"):
            return estimator.predict_proba(X, **known)[:, 1] if loss == "logistic" else estimator.predict(X, **known)

    for file, loaded in both_models(model):
        predicted = command(f"predict {file} new.csv --offset o")
        assert_allclose(means(loaded), predicted["predictions"], **OF_ONE_MODEL)
        assert_allclose(means(model), predicted["predictions"], **tolerance_for(file))
        assert loaded.alpha_ == pytest.approx(model.alpha_)
        if loss == "logistic":
            assert loaded.predict(X, **known).tolist() == predicted["classes"]


def test_a_table_that_is_flattened_by_columns_is_read_as_the_program_reads_it(command):
    X, y, _ = samples("ls")
    X.assign(y=y).to_csv("data.csv", index=False)
    command("fit data.csv --shape 4x3 --order column --lambda 1 --out program.npz")
    expected = command("predict program.npz data.csv")["predictions"]
    loaded = rankpath.load("program.npz")
    assert_allclose(loaded.predict(X), expected, **OF_ONE_MODEL)
    with pytest.warns(UserWarning, match="feature names"):
        assert_allclose(loaded.predict(X.to_numpy().reshape(90, 3, 4).transpose(0, 2, 1)), expected, **OF_ONE_MODEL)


def test_several_responses_agree(command):
    rng = np.random.default_rng(1)
    X = pd.DataFrame(rng.normal(size=(60, 5))).add_prefix("x")
    Y = (X @ rng.normal(size=(5, 2)) @ rng.normal(size=(2, 4)) + 0.3 * rng.normal(size=(60, 4))).add_prefix("r")
    Y.iloc[1, 3] = np.nan
    pd.concat([X, Y], axis=1).to_csv("data.csv", index=False)
    answer = command("cv data.csv --problem multi-response --response r0,r1,r2,r3 --intercept --out program.npz")
    model = rankpath.MultiResponseRegressor().fit(X, Y)
    assert_same_fit(model, answer)
    for file, loaded in both_models(model):
        predicted = command(f"predict {file} data.csv")
        assert predicted["responses"] == list(Y)
        assert_allclose(loaded.predict(X), predicted["predictions"], **OF_ONE_MODEL)
        assert_allclose(model.predict(X), predicted["predictions"], **tolerance_for(file))


def test_a_completion_with_every_option_agrees(command, table):
    frame = pd.DataFrame(table[1]).add_prefix("c")
    frame[:60].to_csv("old.csv", index=False)
    frame[60:].to_csv("new.csv", index=False)
    answer = command(
        "select old.csv --problem completion --rank 2 --effects both --effect-ridge auto --balance 0.5 --standardize "
        "--out program.npz"
    )
    model = rankpath.MatrixCompleter(rank=2, effects="both", effect_ridge="auto", balance=0.5, standardize=True)
    assert_same_fit(model.fit(frame[:60]), answer)
    for file, loaded in both_models(model):
        command(f"impute {file} new.csv --out filled.csv")
        assert_allclose(loaded.transform(frame[60:]), pd.read_csv("filled.csv"), **OF_ONE_MODEL)
        assert_allclose(model.transform(frame[60:]), pd.read_csv("filled.csv"), **tolerance_for(file))
        assert loaded.effect_ridge_ == answer["effect_ridge"] and loaded.effects == "both"


def test_a_table_in_one_step_agrees(command):
    rng = np.random.default_rng(2)
    size = rng.normal(size=100)
    means = pd.DataFrame({"length": 10 + size, "mass": 500 + 80 * size, "age": 3 - size, "same": 0.5})
    frame = means * (1 + [0.01, 0.01, 0.01, 0] * rng.normal(size=(100, 4)))
    frame = frame.assign(site=SITES[np.digitize(size, [-0.4, 0.4])]).mask(np.arange(500).reshape(100, 5) % 7 == 5)
    frame[:80].to_csv("old.csv", index=False)
    frame[80:].to_csv("new.csv", index=False)
    answer = command("complete old.csv --model program.npz --out filled.csv")
    model = rankpath.LowRankImputer().fit(pd.read_csv("old.csv"))
    assert_same_fit(model, answer)
    assert model.warnings_[0].kind == "constant-columns"
    pd.testing.assert_frame_equal(model.transform(pd.read_csv("old.csv")), pd.read_csv("filled.csv"), rtol=1e-6)

    new = pd.read_csv("new.csv")
    for file, loaded in both_models(model):
        written = command(f"impute {file} new.csv --interval 0.8 --out filled.csv")
        assert loaded.settings_ == model.settings_ and loaded.held_out_rmse_ == model.held_out_rmse_
        for estimator in (model, loaded):
            pd.testing.assert_frame_equal(estimator.transform(new), pd.read_csv("filled.csv"), rtol=1e-9)
            for ends, key in zip(estimator.transform_interval(new, 0.8), ("lower", "upper"), strict=True):
                assert_allclose(ends[:, :3], pd.read_csv(written[key]).iloc[:, :3], **OF_ONE_MODEL)


@pytest.mark.parametrize("loss", ["ls", "huber", "logistic", "poisson"])
def test_ratings_in_one_step_agree(command, loss):
    rng = np.random.default_rng(3)
    tastes = rng.normal(size=(40, 2)) @ rng.normal(size=(2, 12))
    cells = [(user, film) for user in range(40) for film in range(12) if user == 0 or (user + film) % 4]
    X = pd.DataFrame({"user": [f"u{user}" for user, _ in cells], "film": [film for _, film in cells]})
    X["day"] = rng.choice(["monday", "sunday"], len(cells))
    eta = np.array([tastes[cell] for cell in cells]) + (X["day"] == "sunday")
    draws = {"logistic": rng.logistic(size=len(eta)) < 3 * eta, "poisson": rng.poisson(np.exp(eta / 2))}
    y = pd.Series(draws.get(loss, eta + 0.2 * rng.normal(size=len(eta))), name="rating", dtype=float)
    X.assign(rating=y).to_csv("ratings.csv", index=False)
    answer = command(
        f"complete ratings.csv --columns user,film,rating --covariates day --loss {loss} --model program.npz"
    )
    model = rankpath.CompletionRegressor(loss=loss).fit(X, y)
    assert_same_fit(model, answer)

    # An unseen user, an unseen film and an unseen level.
    wanted = pd.DataFrame({"user": ["u1", "new", "u1", "u2"], "film": [3, 3, 99, 2]})
    wanted["day"] = ["monday", "sunday", "monday", "friday"]
    wanted.to_csv("wanted.csv", index=False)
    for file, loaded in both_models(model):
        predicted = command(f"predict {file} wanted.csv --interval 0.8")
        best = [int(film) for film in command(f"predict {file} --top 2")["columns"]]
        for estimator in (model, loaded):
            with pytest.warns(rankpath.FitWarning, match="has not seen.*'friday'"):
                assert_allclose(estimator.predict(wanted), predicted["predictions"], **OF_ONE_MODEL)
            ends = estimator.predict_interval(wanted, 0.8)
            assert_allclose(ends, [predicted["lower"], predicted["upper"]], **OF_ONE_MODEL)
            assert_array_equal(np.concatenate([estimator.recommend(user, 2) for user in estimator.row_ids_]), best)
