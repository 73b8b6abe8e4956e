"""Upgrades a fitted estimator that was pickled before there were model files for Python.

Such an estimator held bare arrays. Here they become the arrays and the settings of a file in format 13, from which the
library makes a model that predicts as the estimator did.
"""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from ._labels import Labeller
from ._model_file import as_json, model_of

FORMAT = 13

Arrays = dict[str, Any]
Settings = dict[str, Any]


def upgrade(estimator: Any, class_name: str) -> None:
    """Gives the estimator its model, and the attributes that its release did not have."""
    state = vars(estimator)
    state.setdefault("warnings_", [])
    state.setdefault("failure_probability_", 0.0)
    arrays: Arrays = {"format": FORMAT, "rank": estimator.rank_, "rank_bound": estimator.rank_bound_, "gap": np.inf}
    settings: Settings = {
        "loss": state.get("loss", "ls"),
        "converged": estimator.converged_,
        "has_offset": state.pop("_has_offset", False),
        "failure_probability": estimator.failure_probability_,
    }
    if "lambda_" in state:
        _add_tuned_fit(state, arrays, settings)
    UPGRADES[class_name](state, arrays, settings)
    estimator._model = model_of(arrays | {"settings": json.dumps(as_json(settings))})


def _add_tuned_fit(state: dict[str, Any], arrays: Arrays, settings: Settings) -> None:
    """Adds what the four estimators with an `alpha` share."""
    state.setdefault("_covariate_names", None)
    state.setdefault("standardize", False)
    arrays["lambda"] = state["lambda_"]
    arrays["singular_values"] = state["singular_values_"]
    settings["kappa"] = state["kappa_"]
    settings["intercept"] = state["fit_intercept"]
    settings["standardize"] = state["standardize"]
    if state["alpha_"] > 0:
        weight = settings["total_weight"] = state["lambda_"] / state["alpha_"]
        arrays["objective"] = state["objective_"] * weight
        arrays["gap"] = np.inf if np.isnan(state["dual_gap_"]) else state["dual_gap_"] * weight


def _add_covariates(slopes: Any, names: list[str] | None, arrays: Arrays, settings: Settings) -> None:
    """`slopes` has an entry, or a row, for each covariate. Those beyond the `names` get none."""
    arrays["covariate_coefficients"] = slopes
    names = names or []
    settings["covariates"] = [{"name": name} for name in names + [""] * (len(slopes) - len(names))]


def _add_names(array: str, names: Any, arrays: Arrays) -> None:
    """Adds the names of columns, by which the command line finds them, unless there are none or one is repeated."""
    if names is not None and len(set(names)) == len(names):
        arrays[array] = np.array(list(names), str)


def _regressor(state: dict[str, Any], arrays: Arrays, settings: Settings) -> None:
    arrays["B"] = state["coef_"]
    arrays["intercept"] = state["intercept_"]
    in_x = list(state.get("feature_names_in_", []))
    given = [] if state["covariate_columns"] is None else state["covariate_columns"]
    inside = [column if isinstance(column, str) else in_x[column] if in_x else "" for column in given]
    _add_covariates(state["covariate_coef_"], inside + (state["_covariate_names"] or []), arrays, settings)
    if in_x:
        _add_names("columns", [name for name in in_x if name not in inside], arrays)


def _classifier(state: dict[str, Any], arrays: Arrays, settings: Settings) -> None:
    _regressor(state, arrays, settings)
    settings["loss"] = "logistic"
    settings["classes"] = Labeller().coded(list(state["classes_"])).labels


def _responses(state: dict[str, Any], arrays: Arrays, settings: Settings) -> None:
    state.setdefault("_response_names", None)
    state.setdefault("covariate_coef_", np.empty((*np.shape(state["intercept_"]), 0)))
    state["_is_vector"] = state["coef_"].ndim == 1
    settings["problem"] = "multi-response"
    arrays["B"] = np.atleast_2d(state["coef_"]).T
    arrays["intercept"] = np.atleast_1d(state["intercept_"])
    _add_covariates(np.atleast_2d(state["covariate_coef_"]).T, state["_covariate_names"], arrays, settings)
    _add_names("columns", state.get("feature_names_in_"), arrays)
    _add_names("responses", state["_response_names"], arrays)


def _add_completion(factors: tuple[Any, Any, Any], scales: Any, arrays: Arrays, settings: Settings) -> None:
    """`scales` is empty unless the columns were standardized."""
    arrays["U"], arrays["singular_values"], arrays["V"] = factors
    # No checksums were kept. Any but 0 stands for a row that had cells.
    arrays["row_checksums"] = np.ones(len(arrays["U"]))
    settings["problem"] = "completion"
    settings["standardize"] = len(scales) > 0
    if len(scales):
        arrays["col_scales"] = scales


def _add_row_penalty(penalty: tuple[float, float, float, float], weight: float, settings: Settings) -> None:
    """The penalty was for cells of the weight 1, where a model's is for cells of the typical `weight`."""
    effect_ridge, balance, mean_weight, factor = penalty
    settings["typical_weight"] = weight
    settings["effect_ridge"] = effect_ridge * weight
    settings["balance"] = balance
    settings["balance_scales"] = [mean_weight * weight, factor]


def _completer(state: dict[str, Any], arrays: Arrays, settings: Settings) -> None:
    added_later = {"effect_ridge": 0.0, "balance": 0.0, "proof": "auto", "effect_ridge_": 0.0}
    added_later |= {"covariate_coef_": np.empty(0), "column_scales_": np.ones(state["n_features_in_"])}
    for name, default in added_later.items():
        state.setdefault(name, default)
    factors = (state["row_factors_"], state["singular_values_"], state["components_"].T)
    _add_completion(factors, state.pop("_scales", ()), arrays, settings)
    _add_row_penalty(state.pop("_row_penalty", (0.0, 0.0, 1.0, 1.0)), state.pop("_typical_weight", 1.0), settings)
    _add_covariates(state["covariate_coef_"], state["_covariate_names"], arrays, settings)
    _add_names("col_names", state.get("feature_names_in_"), arrays)
    settings["effects"] = state["effects"]
    arrays["intercept"] = state["intercept_"]
    arrays["row_effects"] = state["row_effects_"]
    arrays["col_effects"] = state["column_effects_"]


def _add_automatic(state: dict[str, Any], settings: Settings) -> None:
    """Adds what the two estimators that choose their own settings share."""
    settings["errors"] = state.pop("_errors")._asdict()
    settings["effects"] = state["settings_"]["effects"]
    settings["kappa"] = state["settings_"]["kappa"]
    settings["intercept"] = True
    settings["held_out_rmse"] = state["held_out_rmse_"]
    settings["baseline_rmse"] = state["baseline_rmse_"]


def _imputer(state: dict[str, Any], arrays: Arrays, settings: Settings) -> None:
    """The imputer kept no row of training, so its model has one empty row, and fits all others as new ones."""
    columns = state.pop("_model")
    rank = len(columns.singular_values)
    _add_automatic(state, settings)
    _add_completion((np.zeros((1, rank)), columns.singular_values, columns.v), columns.scales, arrays, settings)
    _add_row_penalty(columns.row_penalty, 1.0, settings)
    arrays |= {"lambda": columns.penalty, "intercept": 0.0, "row_effects": np.zeros(1)}
    arrays |= {"col_effects": columns.baselines, "observed_cells": np.empty((0, 2))}
    if "feature_names_in_" in state:
        indicators = [f"indicator {place}" for place in range(state["n_features_in_"], len(columns.v))]
        _add_names("col_names", [*state["feature_names_in_"], *indicators], arrays)

    labeller = Labeller()
    settings["table_columns"] = []
    for place, (places, levels, value_range) in enumerate(state.pop("_codings")):
        column = {"places": places, "levels": levels, "range": value_range}
        if place in state["_levels"]:
            column["labels"] = [labeller.label(level) for level in state["_levels"][place]]
        settings["table_columns"].append(column)
    state["_other_labels"] = labeller.others


def _ratings(state: dict[str, Any], arrays: Arrays, settings: Settings) -> None:
    """Each array had a last entry for an unseen id, and U was multiplied by the singular values."""
    _add_automatic(state, settings)
    settings["loss"] = state.pop("_loss")
    settings["usual_known"] = state.pop("_usual_known")
    left, right = (factor[:-1] for factor in state.pop("_factors"))
    is_standardized = state["settings_"]["standardize"]
    scales = state.pop("_scales")[:-1]
    _add_completion((left, np.ones(left.shape[1]), right), scales if is_standardized else (), arrays, settings)
    state["_lacks_singular_values"] = True
    state["_value_name"] = "value"

    column_levels = state.pop("_column_levels")
    constant = 0.0 if is_standardized else column_levels[-1]
    arrays |= {"lambda": state["settings_"]["lambda"], "intercept": constant}
    arrays |= {"row_effects": state.pop("_row_effects")[:-1], "col_effects": column_levels[:-1] - constant}
    settings["table_columns"] = [
        {"places": [place], "range": ends if np.isfinite(ends).all() else None}
        for place, ends in enumerate(state.pop("_ranges")[:-1])
    ]
    _add_names_of_ratings(state, arrays, settings)
    _add_observed_cells(state, arrays)


def _add_observed_cells(state: dict[str, Any], arrays: Arrays) -> None:
    """A cell of weight 0 was not recommended, but did not narrow its row's intervals, as each cell of a model does."""
    starts = state.pop("_row_starts")
    columns = state.pop("_observed")
    rows = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    is_counted = np.arange(len(rows)) - starts[rows] < state.pop("_row_cells")[rows]
    arrays["observed_cells"] = np.column_stack([rows, columns])[is_counted].astype(np.float64)
    state["_also_observed"] = {}
    for row, column in zip(rows[~is_counted], columns[~is_counted].tolist(), strict=True):
        label = (arrays["row_names"][row], arrays["row_names_types"][row])
        state["_also_observed"].setdefault(label, []).append(column)


def _add_names_of_ratings(state: dict[str, Any], arrays: Arrays, settings: Settings) -> None:
    """Adds the ids, and the covariates with their levels."""
    labeller = Labeller()
    for name, ids in zip(("row_names", "col_names"), state.pop("_ids"), strict=True):
        arrays[name], arrays[f"{name}_types"] = zip(*map(labeller.label, ids), strict=True)
    levels = state.pop("_levels")
    slopes = list(state["covariate_coef_"])
    settings["covariates"] = []
    arrays["covariate_coefficients"] = []
    for place in range(2, state["n_features_in_"]):
        covariate: dict[str, Any] = {"name": ""}
        if place in levels:
            known, shares = levels[place]
            # The first level had no coefficient, which is the same as one of 0.
            covariate |= {"levels": [labeller.label(level) for level in known], "shares": shares}
            arrays["covariate_coefficients"] += [0.0] + [slopes.pop(0) for _ in shares[1:]]
        else:
            arrays["covariate_coefficients"].append(slopes.pop(0))
        settings["covariates"].append(covariate)
    state["_other_labels"] = labeller.others


UPGRADES: dict[str, Callable[[dict[str, Any], Arrays, Settings], None]] = {
    "MatrixRegressor": _regressor,
    "MatrixClassifier": _classifier,
    "MultiResponseRegressor": _responses,
    "MatrixCompleter": _completer,
    "LowRankImputer": _imputer,
    "CompletionRegressor": _ratings,
}
