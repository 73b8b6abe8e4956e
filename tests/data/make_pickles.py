"""Pickle fitted estimators of the installed rankpath, each with some calls and their answers, into the file named.

A file in stored/ was made once, with the release in its name installed, and is never made again.
"""

import pickle
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import rankpath

rng = np.random.default_rng(0)
cases = {}


def add(name, estimator, *calls):
    """Each call is the name of a method, its arguments, and its keywords."""
    answers = [getattr(estimator, method)(*arguments, **keywords) for method, arguments, keywords in calls]
    cases[name] = (estimator, list(zip(calls, answers, strict=True)))


X = rng.normal(size=(40, 3, 2))
z = rng.normal(size=(40, 2))
y = X[:, 0].sum(axis=1) + z[:, 0] + 0.3 * rng.normal(size=40)
regressor = rankpath.MatrixRegressor(rank=1, loss="huber", standardize=True).fit(X, y, covariates=z)
add("regressor", regressor, ("predict", [X[:3]], {"covariates": z[:3]}))
classifier = rankpath.MatrixClassifier(alpha=0.05).fit(X, np.where(y > 0, "up", "down"))
add("classifier", classifier, ("predict_proba", [X[:3]], {}), ("predict", [X[:3]], {}))
flat = X.reshape(40, 6)
add("responses", rankpath.MultiResponseRegressor(rank=1).fit(flat, X[:, 0] + z), ("predict", [flat[:3]], {}))
add("one response", rankpath.MultiResponseRegressor(alpha=0.1).fit(flat, y), ("predict", [flat[:3]], {}))

whole = rng.normal(size=(44, 2)) @ rng.normal(size=(2, 6)) + np.arange(6) + 0.2 * rng.normal(size=(44, 6))
gappy = np.where(rng.random(whole.shape) < 0.25, np.nan, whole)
old = gappy[:40]
new = gappy[40:]
completer = rankpath.MatrixCompleter(rank=2, effects="both").fit(old)
add("completer", completer, ("transform", [new], {}), ("predict_cells", [[0, 5], [1, 2]], {}))

# Release 020312d has none of what follows.
if hasattr(rankpath, "LowRankImputer"):
    options = {"effects": "both", "effect_ridge": 2.0, "balance": 0.5, "standardize": True}
    covariates = rng.normal(size=whole.shape)
    wider = rankpath.MatrixCompleter(rank=2, **options)
    wider.fit(old, sample_weight=rng.uniform(2, 6, 40), covariates=covariates[:40], offset=covariates[:40] ** 2)
    known = {"covariates": covariates[40:], "offset": covariates[40:] ** 2}
    of_cells = {"covariates": [1.0, 2.0], "offset": [0.5, 0.0]}
    add("wider completer", wider, ("transform", [new], known), ("predict_cells", [[0, 5], [1, 2]], of_cells))

    table = (gappy * [1, 100, 1, 1, 1, 1]).astype(object)
    table[:, 5] = [None if np.isnan(value) else "abc"[np.digitize(value, [4.5, 5.5])] for value in gappy[:, 5]]
    table[41, 5] = None
    imputer = rankpath.LowRankImputer().fit(table[:40])
    add("imputer", imputer, ("transform", [table[40:]], {}), ("transform_interval", [table[40:]], {}))

    users, films = np.nonzero(~np.isnan(gappy))
    days = rng.choice(["monday", "sunday", "friday"], len(users))
    cells = [[f"u{user}", int(film), day, rng.normal()] for user, film, day in zip(users, films, days, strict=True)]
    wanted = [["u1", 2, "monday", 0.5], ["new", 2, "sunday", 0.0], ["u1", 99, "tuesday", 1.0]]
    for name, units in [("ratings", np.ones(6)), ("ratings in many units", 10.0 ** np.arange(6))]:
        ratings = rankpath.CompletionRegressor().fit(cells, (gappy[users, films] + (days == "sunday")) * units[films])
        calls = [("predict", [wanted], {}), ("predict_interval", [wanted], {})]
        add(name, ratings, *calls, ("recommend", ["u2"], {}), ("recommend", ["new"], {}))
    clipped = rankpath.CompletionRegressor().fit([cell[:2] for cell in cells], gappy[users, films].clip(1, 4))
    add("clipped ratings", clipped, ("predict", [[[f"u{user}", film] for user in range(9) for film in (0, 5, 9)]], {}))

    weights = np.where((users == 1) & (films < 3), 0.0, 1.0)
    weighted = rankpath.CompletionRegressor().fit([cell[:2] for cell in cells], gappy[users, films], weights)
    add("weighted ratings", weighted, ("predict_interval", [[["u1", 0]]], {}), ("recommend", ["u1"], {}))

    # No frame is pickled, so these come with no call.
    frame = pd.DataFrame(flat, columns=list("abcdef"))
    add("named regressor", rankpath.MatrixRegressor(alpha=0.1, shape=(2, 2), covariate_columns=["b", 4]).fit(frame, y))
    add("named responses", rankpath.MultiResponseRegressor(rank=1).fit(frame, X[:, 0] + z))
    named = pd.DataFrame(old, columns=list("abcdef"))
    add("named completer", rankpath.MatrixCompleter(rank=2).fit(named))
    add("named imputer", rankpath.LowRankImputer().fit(named))

Path(sys.argv[1]).write_bytes(pickle.dumps(cases, protocol=4))
