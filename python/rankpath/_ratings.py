"""The regressor for a list of cells, such as ratings, which chooses all its own settings."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags, check_consistent_length, column_or_1d
from sklearn.utils.validation import check_is_fitted

from . import _core, _data, _frames, _labels
from ._arguments import Floats, Model, Search, choice, count, flag
from ._automatic import Automatic
from ._estimator import LOSSES, documented
from ._frames import Column
from ._warnings import FitWarning, warn

Positions = NDArray[np.intp]


@documented
@dataclass(kw_only=True, eq=False, repr=False)
class CompletionRegressor(RegressorMixin, Automatic):
    """Predicts cells of a matrix, such as ratings, from a list of others, with no setting to choose.

    X has a line for each cell: the id of its row, the id of its column, and then any covariates. Ids may be of any
    type, and covariates numbers, text or categories. An id or a level that `fit` has not seen gets the baseline.

    Parameters
    ----------
    loss : {"ls", "huber", "logistic", "poisson"}, default="ls"
        The loss. Predictions are means: probabilities for "logistic", rates for "poisson". Huber's κ is chosen too.
    clip : bool, default=True
        Keep predictions within the range of y, unless there are covariates or an offset.
    cv : int, splitter or iterable of splits, default=5
        The folds. Of random ones, only as many are used as hold out 20,000 cells.
    {run}

    Attributes
    ----------
    row_ids_, column_ids_ : ndarray
        Those that `fit` saw.
    covariate_coef_ : ndarray
        One for each covariate of numbers, and for each level but the first of the others.
    {chosen}

    Examples
    --------
    >>> import rankpath
    >>> X = [[user, film] for user in range(20) for film in "abcdef" if (user, film) not in [(0, "b"), (0, "e")]]
    >>> y = [(user % 2 == 0) * "abcdef".index(film) for user, film in X]
    >>> rankpath.CompletionRegressor().fit(X, y).recommend(0, 2).tolist()
    ['e', 'b']
    """

    loss: str = "ls"

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.loss == "poisson"
        return tags

    def _columns_of(self, X: Any, *, reset: bool) -> list[Column]:
        columns = _frames.columns_of(_frames.checked(self, X, reset=reset, least_columns=2))
        for column in columns:
            is_lost = column.is_gap | (np.isinf(column.values) if column.values.dtype.kind == "f" else False)
            if is_lost.any():
                raise ValueError(f"{column.name} is NaN, inf or missing in row {is_lost.argmax()} (counting from 0)")
        return columns

    def _covariates_of(self, columns: list[Column]) -> Floats:
        """A level that `fit` did not see counts as the mix of those that it did."""
        parts = [np.empty((len(columns[0].values), 0))]
        for j, column in enumerate(columns[2:], 2):
            if j in self._levels:
                known, shares = self._levels[j]
                codes = column.level_codes(known)[:, None]
                parts.append(np.where(codes < 0, shares, codes == np.arange(len(known)))[:, 1:])
            else:
                parts.append(column.numbers()[:, None])
        return np.hstack(parts)

    def _learn_levels(self, columns: list[Column]) -> list[str]:
        """Returns a name for each coefficient."""
        self._levels: dict[int, tuple[dict[Any, int], Floats]] = {}
        names = []
        for j, column in enumerate(columns[2:], 2):
            if not column.holds_levels():
                names.append(column.name)
                continue
            known = {level: code for code, level in enumerate(sorted(column.distinct(), key=str))}
            if len(known) > max(20, len(column.values) // 10):
                raise ValueError(f"{column.name} has {len(known)} levels, too many for a covariate; leave it out")
            self._levels[j] = known, np.bincount(column.level_codes(known)) / len(column.values)
            names += [f"{column.name}, level {level}" for level in list(known)[1:]]
        return names

    def fit(
        self,
        X: Any,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        offset: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> "CompletionRegressor":
        """Choose every setting by cross-validation, and fit.

        Parameters
        ----------
        X : array or frame of shape (n, 2 + k)
            The ids of the row and of the column, and any covariates.
        y : array of shape (n,)
            The values; from 0 to 1 for the logistic loss.
        sample_weight : array of shape (n,), optional
        offset : array of shape (n,), optional
            A known part of the linear predictor, such as the logarithm of an exposure. Predictions then need it too.
        groups : array of shape (n,), optional
            For a splitter such as `GroupKFold`.

        Returns
        -------
        self
        """
        self._forget()
        columns, loss = self._columns_of(X, reset=True), choice(self.loss, "loss", LOSSES)
        values = column_or_1d(_data.floats(_data.required(y), "y"), warn=True)
        check_consistent_length(columns[0].values, values)
        self._ids = [{own: code for code, own in enumerate(column.distinct())} for column in columns[:2]]
        self.row_ids_, self.column_ids_ = (_vector(list(ids)) for ids in self._ids)
        rows, places = (column.id_codes(ids) for column, ids in zip(columns, self._ids, strict=False))

        names = {"covariate": self._learn_levels(columns), "row": list(self._ids[0]), "column": list(self._ids[1])}
        covariates, self._has_offset = self._covariates_of(columns), offset is not None
        weights = _data.weights(sample_weight, values.shape)
        model = Model(loss, None, False, weights, self._offset(offset, len(values)), covariates, False)
        search = Search(None, self._folds(values, groups), flag(self.clip, "clip"))
        cells, shape = (rows.astype(np.uintp), places.astype(np.uintp), values), (len(self._ids[0]), len(self._ids[1]))
        self._keep(self._complete(cells, shape, model, search, names))
        self._loss, self._observed = loss, places[np.argsort(rows, kind="stable")]
        self._row_starts = np.concatenate([[0], np.cumsum(np.bincount(rows))])
        return self

    def _keep(self, found: dict[str, Any]) -> None:
        """Each array gains a last entry, which the position -1 of an unseen id takes."""
        (u, values, v), (constant, rows, columns), scales = found["factors"], found["effects"], found["scales"]
        self._factors = [np.vstack([side, np.zeros(len(values))]) for side in (u * values, v)]
        self._row_effects, self._row_cells = np.append(rows, 0), np.append(found["row_cells"], 0).astype(np.uintp)
        self._column_levels = constant + np.append(columns, np.median(columns) if len(scales) else 0)
        self._scales = np.append(scales, np.median(scales)) if len(scales) else np.ones(len(v) + 1)
        ranges = [own for _, _, own in found["codings"]] + [self._errors.range]
        self._ranges = np.array([own or [-np.inf, np.inf] for own in ranges])
        self.covariate_coef_, self._usual_known = found["fit"]["covariate_coef"], found["usual_known"]

    def _offset(self, offset: Any, size: int) -> Floats | None:
        if self._has_offset != (offset is not None):
            raise ValueError("offset must be given if, and only if, fit had one")
        if offset is None:
            return None
        values = column_or_1d(_data.floats(offset, "offset"))
        if len(values) != size:
            raise ValueError(f"offset has {len(values)} values, but X has {size} rows")
        return np.asarray(values)

    def _positions(self, axis: int, column: Column) -> Positions:
        positions = column.id_codes(self._ids[axis])
        if (positions < 0).all():
            self._warn_if_retyped(axis, column.observed()[:100])
        return positions

    def _warn_if_retyped(self, axis: int, unseen: list[Any]) -> None:
        """7 and "7" are different ids, which is seldom meant."""
        spelled = {str(own) for own in self._ids[axis]}
        if alike := [own for own in unseen if str(own) in spelled]:
            warning = FitWarning(f"the id {alike[0]!r} is unseen, since it had another type in fit; convert the ids")
            warning.kind = "retyped-ids"
            warn(warning)

    def _etas(self, X: Any, offset: Any) -> tuple[Positions, Positions, Floats]:
        check_is_fitted(self)
        columns = self._columns_of(X, reset=False)
        rows, places = self._positions(0, columns[0]), self._positions(1, columns[1])
        in_scale = self._row_effects[rows] + self._covariates_of(columns) @ self.covariate_coef_
        etas = self._column_levels[places] + self._scales[places] * in_scale
        for left, right in zip(self._factors[0].T, self._factors[1].T, strict=True):
            etas += left[rows] * right[places]
        known = self._offset(offset, len(etas))
        return rows, places, etas if known is None else etas + known

    def _means(self, places: Positions, etas: Floats) -> Floats:
        return np.asarray(_core.mean(self._loss, etas).clip(*self._ranges[places].T))

    def predict(self, X: Any, *, offset: ArrayLike | None = None) -> Floats:
        """The mean of each cell that X lists."""
        _, places, etas = self._etas(X, offset)
        return self._means(places, etas)

    def score(
        self, X: Any, y: ArrayLike, sample_weight: ArrayLike | None = None, *, offset: ArrayLike | None = None
    ) -> float:
        """R² of the predictions."""
        return float(r2_score(y, self.predict(X, offset=offset), sample_weight=sample_weight))

    def predict_interval(self, X: Any, level: float = 0.9, *, offset: ArrayLike | None = None) -> tuple[Floats, Floats]:
        """The lower and the upper ends of intervals that hold y with the probability `level`.

        They come from the held-out residuals, are wider where a row or a column has few cells, and assume that cells
        are missing at random.
        """
        rows, places, etas = self._etas(X, offset)
        unseen_last = (places % len(self._scales)).astype(np.uintp)
        lower, upper = self._intervals(self._loss, (self._row_cells[rows], unseen_last, etas), level)
        means = self._means(places, etas)
        return np.minimum(lower, means), np.maximum(upper, means)

    def recommend(self, id: Any, n: int = 10) -> NDArray[Any]:
        """The ids of the `n` columns with the highest predictions, best first, among those that this row has not got.

        Any covariates and offset are taken at their mean in each column. An unseen id gets the columns' own order.
        """
        check_is_fitted(self)
        [row] = _labels.codes_of_ids([id], self._ids[0])
        if row < 0:
            self._warn_if_retyped(0, [id])
        etas = self._column_levels + self._scales * self._row_effects[row] + self._factors[1] @ self._factors[0][row]
        seen = self._observed[self._row_starts[row] : self._row_starts[row + 1]] if row >= 0 else self._observed[:0]
        others = np.delete(np.arange(len(self.column_ids_)), seen)
        order = np.argsort(-(etas[:-1] + self._usual_known)[others], kind="stable")
        return self.column_ids_[others[order[: count(n, "n")]]]


def _vector(ids: list[Any]) -> NDArray[Any]:
    """In NumPy's own type, if that changes none of them."""
    types = set(map(type, ids))
    return np.array(ids) if types in ({int}, {float}, {str}) else _frames.objects(ids)
