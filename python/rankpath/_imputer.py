"""The imputer for tables, which chooses all its own settings."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from . import _core, _data, _frames
from ._arguments import Cells, Columns, Floats, Model, Search, flag
from ._automatic import Automatic
from ._estimator import documented
from ._frames import Column


@documented
@dataclass(kw_only=True, eq=False, repr=False)
class LowRankImputer(OneToOneFeatureMixin, TransformerMixin, Automatic):
    """Fills the gaps of a table whose columns have their own units and types, with no setting to choose.

    The table is an array, or a pandas or polars frame, and keeps its types. Observed values never change.
    Columns of text, categories, booleans or two whole numbers are filled with one of their own levels. One that is
    empty, or holds text that seldom recurs, keeps its gaps, with a warning.

    Parameters
    ----------
    clip : bool, default=True
        Keep filled values within the range that `fit` saw in their column.
    cv : int, default=5
        The number of folds of cells. Of a large table's, only as many are used as hold out 20,000 cells.
    {run}

    Attributes
    ----------
    {chosen}

    Examples
    --------
    >>> import numpy as np, rankpath
    >>> metres = np.linspace(1.5, 1.9, 41)
    >>> X = np.column_stack([metres, 100 * metres])
    >>> X[20, 1] = np.nan
    >>> rankpath.LowRankImputer().fit_transform(X)[20].round(1).tolist()
    [1.7, 170.0]
    """

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _cells_of(self, columns: list[Column]) -> Cells:
        """A level that `fit` did not see tells nothing."""
        numbers = np.empty((len(columns[0].values), len(columns)))
        for j, column in enumerate(columns):
            if j in self._levels:
                codes = column.level_codes({level: code for code, level in enumerate(self._levels[j])})
                numbers[:, j] = np.where(codes < 0, np.nan, codes)
            else:
                numbers[:, j] = column.numbers()
        return _data.observed(numbers)

    def fit(self, X: Any, y: Any = None) -> "LowRankImputer":
        """Choose every setting by cross-validation, and fit.

        Parameters
        ----------
        X : array or frame of shape (n, p)
            Gaps are NaN, None or null.
        y : ignored

        Returns
        -------
        self
        """
        self._forget()
        if not isinstance(self.cv, Integral | None):
            raise TypeError("cv must be a number of folds; MatrixCompleter takes a splitter")
        table = _frames.checked(self, X, reset=True)
        columns = _frames.columns_of(table)
        self._levels = {j: sorted(own.distinct(), key=str) for j, own in enumerate(columns) if own.holds_levels()}
        self._types = [own.values.dtype for own in columns]
        cells = self._cells_of(columns)
        model = Model(
            loss="ls", kappa=None, intercept=False, weights=None, offset=None, covariates=None, standardize=False
        )
        search = Search(list(self._levels), self._folds(cells[2], None), flag(self.clip, "clip"))
        found = self._complete(cells, table.shape, model, search, {"column": getattr(self, "feature_names_in_", None)})

        (_, variances, v), (constant, _, effects) = found["factors"], found["effects"]
        of_rows = (self.settings_["effects"] == "both", found["row_penalty"])
        self._model = Columns(variances, v, constant + effects, found["penalty"], "ls", 1.0, *of_rows, found["scales"])
        self._codings = found["codings"]
        return self

    def _fill(self, X: Any) -> tuple[Any, list[Column], Cells, Floats]:
        """The table, its columns and its cells; and for every cell, the value to fill it with and then its η."""
        check_is_fitted(self)
        table = _frames.checked(self, X, reset=False)
        columns = _frames.columns_of(table)
        cells = self._cells_of(columns)
        has_gaps = np.any([column.is_gap for column in columns], axis=0)[cells[0]]
        rows, places, values = (own[has_gaps] for own in cells)
        found = _core.fill_rows(self._model, self._codings, table.shape[0], (rows, places, values), self._run())
        return table, columns, cells, found.reshape(*table.shape, 2)

    def transform(self, X: Any) -> Any:
        """A copy of X with its gaps filled. Each row is filled from its own observed cells, so it may be new."""
        table, columns, _, found = self._fill(X)
        fills = {}
        for j, column in enumerate(columns):
            rows = np.flatnonzero(column.is_gap & ~np.isnan(found[:, j, 0]))
            if len(rows) and j in self._levels:
                levels = _frames.objects(column.respelled(self._levels[j]))
                fills[j] = rows, levels[found[rows, j, 0].astype(np.intp)]
            elif len(rows):
                fills[j] = rows, _frames.in_type_of(self._type_to_fill(j, column), found[rows, j, 0])
        return _frames.filled(table, fills)

    def _type_to_fill(self, j: int, column: Column) -> np.dtype[Any]:
        """The column's own type, or that of training if it tells nothing."""
        kind = column.values.dtype.kind
        # A reader has only guessed the type of a column of gaps alone. Floats can hold any number, and so may stay.
        can_hold_training = kind == self._types[j].kind or (kind == "f" and self._types[j].kind not in "mM")
        is_untyped = kind == "O" or (column.is_gap.all() and not can_hold_training)
        dtype: np.dtype[Any] = self._types[j] if is_untyped else column.values.dtype
        return dtype

    def transform_interval(self, X: Any, level: float = 0.9) -> tuple[Floats, Floats]:
        """The lower and upper ends, each of X's shape, of intervals that hold the gaps with the probability `level`.

        They assume that cells are missing at random. An observed number is both its ends. A column of levels has NaN.
        """
        table, columns, (rows, places, _), found = self._fill(X)
        is_used = np.array([bool(own) for own, _, _ in self._codings])
        row_cells = np.bincount(rows.astype(np.intp), is_used[places], table.shape[0]).astype(np.uintp)
        lower, upper = np.full((2, *table.shape), np.nan)
        for j, (column, (own, levels, _)) in enumerate(zip(columns, self._codings, strict=True)):
            if own and not levels:
                gaps = np.flatnonzero(column.is_gap)
                lower[:, j] = upper[:, j] = column.numbers()
                cells = (row_cells[gaps], np.full(len(gaps), j, np.uintp), found[gaps, j, 1])
                low, high = self._intervals("ls", cells, level)
                # Clipping or rounding may have moved a filled value, and its interval must hold it still.
                fills = column._replace(
                    is_gap=np.zeros(len(gaps), bool),
                    values=_frames.in_type_of(self._type_to_fill(j, column), found[gaps, j, 0]),
                ).numbers()
                lower[gaps, j] = np.minimum(low, fills)
                upper[gaps, j] = np.maximum(high, fills)
        return lower, upper
