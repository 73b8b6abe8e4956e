"""The imputer for tables, which chooses all its own settings."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from . import _data, _frames, _labels
from ._arguments import Extras, Floats, Label, Options, Query
from ._automatic import Automatic, interval_level
from ._estimator import documented
from ._frames import Column
from ._labels import Coded, Labeller
from ._model_file import Contents
from ._warnings import noted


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
        labeller = Labeller()
        levels = {j: column.coded(labeller).sorted() for j, column in enumerate(columns) if column.holds_levels()}
        self._levels = {j: coded.distinct for j, coded in levels.items()}
        self._other_labels = labeller.others
        self._types = [column.values.dtype for column in columns]
        column_names = getattr(self, "feature_names_in_", None)
        extras = Extras(column_names=_labels.names(column_names), levels=_labels_of(levels))
        cells = _data.observed(_as_numbers(columns, levels))
        self._complete(cells, table.shape, extras, Options(), groups=None, names={"column": column_names})
        return self

    def _description(self) -> dict[str, Any]:
        return super()._description() | {"types": [dtype.str for dtype in self._types]}

    def _restore(self, contents: Contents, description: dict[str, Any]) -> None:
        self._levels = {j: _labels.values_of(labels) for j, labels in contents.levels().items()}
        usual_types = ["O" if j in self._levels else "f8" for j in range(contents.shape()[1])]
        self._types = [np.dtype(name) for name in description.get("types", usual_types)]
        super()._restore(contents, description)

    def _features_of(self, contents: Contents) -> tuple[int | None, list[str] | None]:
        return contents.table_features()

    def _table_of(self, X: Any) -> tuple[Any, list[Column]]:
        check_is_fitted(self)
        table = _frames.checked(self, X, reset=False)
        return table, _frames.columns_of(table)

    def _imputed(self, columns: list[Column], rows: Any, level: float | None = None) -> dict[str, Floats]:
        """The model's "values" for every cell of these rows, and the "lower" and "upper" ends of any intervals."""
        labeller = self._labeller()
        levels = {j: columns[j].coded(labeller) for j in self._levels}
        numbers = _as_numbers(columns, levels)[rows]
        query = Query(numbers.shape, _data.observed(numbers), levels=_labels_of(levels), interval_level=level)
        found = noted(self._model.impute(query, self._run()))
        return {key: found[key].reshape(-1, len(columns)) for key in ("values", "lower", "upper")}

    def transform(self, X: Any) -> Any:
        """A copy of X with its gaps filled. Each row is filled from its own observed cells, so it may be new."""
        table, columns = self._table_of(X)
        gappy_rows = np.flatnonzero(np.any([column.is_gap for column in columns], axis=0))
        imputed = self._imputed(columns, gappy_rows)["values"]
        fills = {}
        for j, column in enumerate(columns):
            is_filled = column.is_gap[gappy_rows] & ~np.isnan(imputed[:, j])
            if is_filled.any():
                fills[j] = gappy_rows[is_filled], self._as_values(j, column, imputed[is_filled, j])
        return _frames.filled(table, fills)

    def _as_values(self, j: int, column: Column, imputed: Floats) -> Any:
        """What the model's numbers stand for in column j: its levels, or numbers of its type."""
        if j in self._levels:
            return _frames.objects(column.respelled(self._levels[j]))[imputed.astype(np.intp)]
        return _frames.in_type_of(self._type_to_fill(j, column), imputed)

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
        _, columns = self._table_of(X)
        imputed = self._imputed(columns, slice(None), interval_level(level))
        lower = imputed["lower"]
        upper = imputed["upper"]
        for j, column in enumerate(columns):
            gaps = np.flatnonzero(column.is_gap & ~np.isnan(lower[:, j]))
            if len(gaps):
                # A fill is rounded to the type of its column, and its interval must hold it still.
                rounded = _frames.as_floats(self._as_values(j, column, imputed["values"][gaps, j]))
                lower[gaps, j] = np.minimum(lower[gaps, j], rounded)
                upper[gaps, j] = np.maximum(upper[gaps, j], rounded)
        return lower, upper


def _as_numbers(columns: list[Column], levels: dict[int, Coded]) -> Floats:
    """The table with NaN in its gaps. In a column of levels, each value is the place of its label."""
    numbers = np.full((len(columns[0].values), len(columns)), np.nan)
    for j, column in enumerate(columns):
        if j in levels:
            numbers[~column.is_gap, j] = levels[j].codes
        else:
            numbers[:, j] = column.numbers()
    return numbers


def _labels_of(levels: dict[int, Coded]) -> dict[int, list[Label]]:
    return {j: coded.labels for j, coded in levels.items()}
