"""How a fitted estimator is saved, loaded and pickled. In each case it is the library's model, in the same bytes."""

import contextlib
import json
import os
import zlib
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from . import _core, _old_pickles
from ._model_file import Contents, as_json, model_of
from ._warnings import FitWarning, warning_of


class Stored(BaseEstimator):
    """An estimator around a model. What only Python needs of it is its description, which is saved in its metadata."""

    _model: _core.Model
    # The checksum that the coefficients had when they were last those of the model.
    _checksum = 0
    warnings_: list[FitWarning]
    n_iter_: int

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "rank_")

    def _forget(self) -> None:
        """So that a fit which fails leaves no model of other data behind."""
        fitted = [name for name in vars(self) if name.endswith("_") and not name.startswith("_")]
        for name in [*fitted, "_model"]:
            self.__dict__.pop(name, None)

    def _coefficient_arrays(self) -> dict[str, Any]:
        """The attributes that predictions follow if they are edited, under their names in a model's file."""
        return {}

    def _checksum_of_coefficients(self) -> int:
        checksum = 0
        for array in self._coefficient_arrays().values():
            checksum = zlib.crc32(np.asarray(array, np.float64).tobytes(), checksum)
        return checksum

    def _note_coefficients(self) -> None:
        """Records that the coefficients are those of the model."""
        self._checksum = self._checksum_of_coefficients()

    def _current_model(self) -> _core.Model:
        """The model, with any edits that were made to attributes such as `coef_`. No gap is proven for those."""
        if self._checksum_of_coefficients() != self._checksum:
            arrays = Contents(self._model).arrays | self._coefficient_arrays() | {"gap": np.inf}
            arrays.pop("objective", None)
            self._model = model_of(arrays)
            self._note_coefficients()
        return self._model

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model as a .npz file, for `rankpath.load`, the command line or Rust.

        The file holds no pickle, and every later release opens it. It is written whole or not at all.

        Parameters
        ----------
        path : str or path
            The file to write, which is replaced if it exists.
        """
        check_is_fitted(self)
        self._described_model().save(os.fspath(path))

    def __getstate__(self) -> dict[str, Any]:
        if not hasattr(self, "_model"):
            return dict(super().__getstate__())
        model_file = self._described_model().to_bytes()
        state = dict(super().__getstate__(), _model_file=model_file)
        del state["_model"]
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        model_file = state.pop("_model_file", None)
        super().__setstate__(state)
        if model_file is not None:
            self._model = _core.Model.from_bytes(model_file)
        elif "rank_" in state:
            _old_pickles.upgrade(self, self._public_name())
            self._note_coefficients()

    @classmethod
    def _public_name(cls) -> str:
        """The name of this class, or of the package's class that it extends."""
        return next(base.__name__ for base in cls.__mro__ if base.__module__.startswith(f"{__package__}._"))

    def _described_model(self) -> _core.Model:
        return self._current_model().with_metadata(json.dumps(as_json(self._metadata())))

    def _metadata(self) -> dict[str, Any]:
        return {"python": self._description()}

    def _description(self) -> dict[str, Any]:
        """All that `_restore` needs and the model itself lacks."""
        return {
            "estimator": self._public_name(),
            "parameters": self._plain_parameters(),
            "feature_count": getattr(self, "n_features_in_", None),
            "feature_names": getattr(self, "feature_names_in_", None),
            "output": getattr(self, "_sklearn_output_config", {}).get("transform"),
            "iterations": self.n_iter_,
            "warnings": [(warning.kind, str(warning)) for warning in self.warnings_],
        }

    def _plain_parameters(self) -> dict[str, Any]:
        """The parameters that JSON can hold. Folds of your own and a `RandomState` are left out."""
        plain = {}
        for name, value in self.get_params(deep=False).items():
            if name != "cv" or isinstance(value, Integral):
                with contextlib.suppress(TypeError):
                    plain[name] = as_json(value)
        return plain

    def _restore(self, contents: Contents, description: dict[str, Any]) -> None:
        """Sets the fitted attributes from a model's file. The description is empty unless this class saved it."""
        self.n_iter_ = description.get("iterations", 0)
        self.warnings_ = [warning_of(kind, message) for kind, message in description.get("warnings", [])]
        if description:
            count = description["feature_count"]
            names = description["feature_names"]
        else:
            count, names = self._features_of(contents)
        if count is not None:
            self.n_features_in_ = count
        if names is not None:
            self.feature_names_in_ = np.array(names, object)
        if description.get("output"):
            self.set_output(transform=description["output"])
        self._note_coefficients()

    def _features_of(self, contents: Contents) -> tuple[int | None, list[str] | None]:
        """The number of columns that X must have for a model that was fitted elsewhere, and their names."""
        raise NotImplementedError
