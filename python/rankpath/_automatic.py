"""What the two estimators that choose all their own settings share. The library does the choosing."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from . import _core
from ._arguments import Cells, Extras, Options, Search, flag, positive
from ._estimator import CrossValidated
from ._labels import Labeller
from ._model_file import Contents
from ._warnings import Names


@dataclass(kw_only=True, eq=False, repr=False)
class Automatic(CrossValidated):
    clip: bool = True

    _lowers_folds: ClassVar[bool] = True

    def _complete(
        self, cells: Cells, shape: tuple[int, int], extras: Extras, options: Options, groups: Any, names: Names
    ) -> None:
        """Chooses every setting, fits, and sets the attributes."""
        search = Search(self._folds(cells[2], groups), flag(self.clip, "clip"))
        found = _core.complete(cells, shape, extras, options, search, self._run())
        self._model = found["model"]
        self.held_out_rmse_ = found["held_out_rmse"]
        self.baseline_rmse_ = found["baseline_rmse"]
        self.settings_ = found["settings"]
        self._keep(found["fit"])
        warnings = found["fit"]["warnings"]
        for warning in warnings:
            if warning["kind"] == "mixed-columns":
                warning["cure"] = 'MatrixCompleter(standardize=True, effects="columns") does both'
        self._keep_warnings({**names, "covariate": found["covariate_names"]}, warnings)

    def _labeller(self) -> Labeller:
        """One that labels new values as those of training were."""
        return Labeller(self._other_labels)

    def _description(self) -> dict[str, Any]:
        return super()._description() | {"settings": self.settings_}

    def _restore(self, contents: Contents, description: dict[str, Any]) -> None:
        self._other_labels: dict[Any, str] = {}
        self.held_out_rmse_ = contents.settings.get("held_out_rmse", np.nan)
        self.baseline_rmse_ = contents.settings.get("baseline_rmse", np.nan)
        self.settings_ = description.get("settings") or _settings_of(contents)
        self._keep(contents.fit())
        super()._restore(contents, description)


def _settings_of(contents: Contents) -> dict[str, Any]:
    """The `settings_` of a model that was fitted elsewhere."""
    stored = contents.settings
    is_relaxed = "relaxed_from" in contents.arrays
    return {
        "standardize": stored["standardize"],
        "effects": stored.get("effects"),
        "effect_ridge": stored.get("effect_ridge", 0.0),
        "balance": stored.get("balance", 0.0),
        "kappa": stored["kappa"],
        "lambda": contents.number("lambda"),
        "rank": int(contents.arrays["rank_bound"]) if is_relaxed else None,
        "share": contents.number("lambda") / contents.number("relaxed_from") if is_relaxed else None,
        "row_ridge": stored.get("row_ridge"),
    }


def interval_level(level: Any) -> float:
    if not positive(level, "level") < 1:
        raise ValueError(f"level must be below 1, such as 0.9, not {level}")
    return float(level)
