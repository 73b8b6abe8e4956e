"""The arrays and the settings of a model's file, which docs/models.md lists."""

import io
import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arguments import Floats, Label


class Contents:
    """What a model holds. The library has brought it to the latest format, whichever release saved it."""

    def __init__(self, model: _core.Model) -> None:
        with np.load(io.BytesIO(model.to_bytes())) as archive:
            self.arrays: dict[str, NDArray[Any]] = dict(archive)
        self.settings: dict[str, Any] = json.loads(self.arrays["settings"].item())

    def number(self, name: str) -> float:
        """NaN stands for a number that the model lacks."""
        return float(self.arrays.get(name, np.nan))

    def texts(self, name: str) -> list[str] | None:
        return self.arrays[name].ravel().tolist() if name in self.arrays else None

    def ids(self, axis: int) -> list[Label]:
        """The ids of a completion's rows (`axis` 0) or columns (`axis` 1). Without names, their positions serve."""
        name = ("row_names", "col_names")[axis]
        count = self.shape()[axis]
        texts = self.texts(name) or [str(self.settings["first_index"] + place) for place in range(count)]
        types = self.texts(f"{name}_types") or ["untyped"] * count
        return list(zip(texts[:count], types[:count], strict=True))

    def shape(self) -> tuple[int, int]:
        """The shape of a completion, without the further indicators of its levels."""
        return len(self.arrays["U"]), len(self.settings.get("table_columns") or self.arrays["V"])

    def table_features(self) -> tuple[int, list[str] | None]:
        """The number of a completion's columns, and any names that they have."""
        count = self.shape()[1]
        names = self.texts("col_names")
        return count, None if names is None else names[:count]

    def levels(self) -> dict[int, list[Label]]:
        """The labels of each column of a table that holds levels."""
        columns = enumerate(self.settings.get("table_columns", []))
        return {place: stored_labels(column["labels"]) for place, column in columns if "labels" in column}

    def covariate_names(self) -> list[str]:
        return [covariate["name"] for covariate in self.settings.get("covariates", [])]

    def fit(self) -> dict[str, Any]:
        """The fit, with the keys that the extension module gives to a new one."""
        coefficients, intercept, slopes = self._coefficients()
        return {
            "lambda": self.number("lambda"),
            "relaxed_from": self.number("relaxed_from") if "relaxed_from" in self.arrays else None,
            "coef": coefficients,
            "intercept": intercept,
            "covariate_coef": slopes,
            "column_scales": self.arrays.get("col_scales", np.empty(0)),
            "singular_values": self._singular_values(),
            "rank": int(self.arrays["rank"]),
            "rank_bound": int(self.arrays["rank_bound"]),
            "objective": self.number("objective"),
            "gap": self.number("gap"),
            "failure_probability": self._failure_probability(),
            "iterations": 0,
            "converged": self.settings["converged"],
        }

    def _coefficients(self) -> tuple[Any, Any, Floats]:
        """B, the intercept and the covariates' coefficients, laid out as the estimators have them."""
        arrays = self.arrays
        slopes = arrays.get("covariate_coefficients", np.empty(0))
        if self.settings["problem"] == "regression":
            return arrays["B"], self.number("intercept"), slopes
        if self.settings["problem"] == "multi-response":
            return arrays["B"].T, arrays["intercept"], slopes.reshape(-1, len(arrays["intercept"])).T
        factors = (arrays["U"], arrays["singular_values"], arrays["V"])
        return factors, (self.number("intercept"), arrays["row_effects"], arrays["col_effects"]), slopes

    def _singular_values(self) -> Floats:
        """An old file lacks those of a dense B. They can be found again, unless they are those of a standardized B."""
        if "singular_values" in self.arrays:
            return self.arrays["singular_values"]
        values = np.linalg.svd(self.arrays["B"], compute_uv=False)
        return np.full(len(values), np.nan) if self.settings["standardize"] else np.asarray(values, np.float64)

    def _failure_probability(self) -> float:
        """An old file lacks it, and only the proofs of a completion may have been randomized."""
        unknown = np.nan if self.settings["problem"] == "completion" else 0.0
        return float(self.settings.get("failure_probability", unknown))


def model_of(arrays: dict[str, Any]) -> _core.Model:
    """The model whose file has these arrays."""
    file = io.BytesIO()
    np.savez(file, **arrays)
    return _core.Model.from_bytes(file.getvalue())


def stored_labels(stored: list[Any]) -> list[Label]:
    """In the settings, a label is its text, or a list of its text and its type."""
    return [(label, "untyped") if isinstance(label, str) else (label[0], label[1]) for label in stored]


def as_json(value: Any) -> Any:
    """The value in the types of JSON, where NaN and the infinities are text. Any other type raises `TypeError`."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: as_json(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_json(entry) for entry in value]
    if isinstance(value, float) and not np.isfinite(value):
        return str(value)
    if not isinstance(value, bool | int | float | str | None):
        raise TypeError(f"{value!r} has no form in JSON")
    return value
