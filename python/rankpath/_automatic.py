"""What the two estimators that choose all their own settings share. The library does the choosing."""

from dataclasses import dataclass
from typing import Any, ClassVar

from . import _core
from ._arguments import Cells, Errors, Floats, Model, Search, positive
from ._estimator import CrossValidated
from ._warnings import Names


@dataclass(kw_only=True, eq=False, repr=False)
class Automatic(CrossValidated):
    clip: bool = True

    _lowers_folds: ClassVar[bool] = True

    def _complete(
        self, cells: Cells, shape: tuple[int, int], model: Model, search: Search, names: Names
    ) -> dict[str, Any]:
        """Sets the attributes that both have, and returns the whole result."""
        found = _core.complete(cells, shape, model, search, self._run())
        fit, self._errors = found["fit"], Errors(*found["errors"])
        self.held_out_rmse_, self.baseline_rmse_ = found["held_out_rmse"], found["baseline_rmse"]
        self.settings_, self.failure_probability_ = found["settings"], found["failure_probability"]
        self.rank_, self.rank_bound_ = fit["rank"], fit["rank_bound"]
        self.converged_, self.n_iter_ = fit["converged"], max(fit["iterations"], 1)
        for warning in fit["warnings"]:
            if warning["kind"] == "mixed-columns":
                warning["cure"] = 'MatrixCompleter(standardize=True, effects="columns") does both'
        self.warnings_ = self._warn(names, fit["warnings"])
        return found

    def _intervals(self, loss: str, cells: Cells, level: Any) -> tuple[Floats, Floats]:
        """`cells` are the counts in their rows, their columns, and their η."""
        if not positive(level, "level") < 1:
            raise ValueError(f"level must be below 1, such as 0.9, not {level}")
        ends = _core.intervals(self._errors, loss, cells, float(level))
        return ends[0::2].copy(), ends[1::2].copy()
