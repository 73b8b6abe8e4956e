"""The imputer."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from . import _core, _data
from ._arguments import Cells, Columns, Floats, choice, indices
from ._estimator import DEFAULT_KAPPA, Estimator, Posed, documented


@documented
@dataclass(kw_only=True, eq=False, repr=False)
class MatrixCompleter(OneToOneFeatureMixin, TransformerMixin, Estimator):
    """An imputer: minimises the mean over observed cells of loss(xᵢⱼ, Bᵢⱼ), plus alpha·‖B‖_*.

    Gaps are NaN in an array or a frame, or the cells that a sparse matrix does not store. A sample is a
    cell, so `cv` splits the observed cells, taken row by row. `groups` and lists of splits may be of rows instead.
    A row that is held out whole is scored as a new row.

    Parameters
    ----------
    {tuning}
    {loss}
    effects : {None, "rows", "columns", "both"}, default=None
        Unpenalised effects. Use "columns" if the columns have different means.

    Attributes
    ----------
    row_factors_ : ndarray of shape (n, rank)
        U, where B = U · diag(`singular_values_`) · `components_`.
    components_ : ndarray of shape (rank, p)
        Vᵀ.
    intercept_ : float
        0 without `fit_intercept` or effects.
    row_effects_, column_effects_ : ndarray
        Zeros if they are not fitted.
    {fitted}

    Examples
    --------
    >>> import numpy as np, rankpath
    >>> X = np.outer([1.0, 2, 3, 4], [1, 2, 3])
    >>> X[1, 1] = np.nan
    >>> imputer = rankpath.MatrixCompleter(alpha=1e-4, fit_intercept=False)
    >>> imputer.fit_transform(X)[1].round(1)
    array([2., 4., 6.])
    >>> imputer.transform([[5, np.nan, 15]]).round(1)
    array([[ 5., 10., 15.]])
    """

    loss: str = "ls"
    kappa: float | str = DEFAULT_KAPPA
    effects: str | None = None

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def _effects(self) -> tuple[bool, bool]:
        effects = choice(self.effects, "effects", (None, "rows", "columns", "both"))
        return effects in ("rows", "both"), effects in ("columns", "both")

    def _pose(self, X: Any, y: Any = None, sample_weight: Any = None, cell_weight: Any = None) -> Posed:
        X = _data.incomplete(self, X, reset=True)
        rows, _, values = cells = _data.observed(X)
        by_row = _data.weights(sample_weight, (X.shape[0],))
        weights = _data.weights(cell_weight, values.shape, "cell_weight")
        if by_row is not None:
            weights = by_row[rows] if weights is None else by_row[rows] * weights
        model = self._model(self.loss, self.kappa, weights)
        problem = _core.Problem.completion(cells, X.shape, self._effects(), model, self._run())
        weight, names = _data.total_weight(weights, len(values)), {"column": getattr(self, "feature_names_in_", None)}
        return Posed(problem, weight, values, X.shape[0] * X.shape[1], names, (rows, X.shape[0]))

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: ArrayLike | None = None,
        *,
        cell_weight: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> "MatrixCompleter":
        """Choose the penalty and fit.

        Parameters
        ----------
        X : array, frame or sparse matrix of shape (n, p)
            A zero that a sparse matrix stores is an observation.
        y : ignored
        sample_weight : array of shape (n,), optional
            A weight for all cells of each row.
        cell_weight : array, optional
            A weight for each observed cell, row by row.
        groups : array, optional
            A group for each row, or for each observed cell, for a splitter such as `GroupKFold`.

        Returns
        -------
        self
        """
        self._forget()
        posed = self._pose(X, y, sample_weight, cell_weight)
        fit, self._typical_weight = self._estimate(posed, groups), posed.problem.typical_weight
        self.row_factors_, self.singular_values_, v = fit["coef"]
        self.components_ = v.T
        self.intercept_, self.row_effects_, self.column_effects_ = fit["intercept"]
        return self

    def _complete(self, count: int, cells: Cells) -> Floats:
        """The mean in every cell of `count` rows, each fitted to its own cells."""
        factors = (self.singular_values_, self.components_.T, self.intercept_ + self.column_effects_)
        # New cells weigh as much as a typical one did in `fit`.
        penalty = self.lambda_ / getattr(self, "_typical_weight", 1.0)
        model = Columns(*factors, penalty, self.loss, self.kappa_ or 1.0, self._effects()[0])
        return _core.mean(self.loss, _core.complete_rows(model, count, cells, self._run())).reshape(count, -1)

    def transform(self, X: Any) -> Floats:
        """A dense copy of X with its gaps filled. Each row is fitted to its own observed cells, so it may be new."""
        check_is_fitted(self)
        X = _data.incomplete(self, X, reset=False)
        rows, columns, values = cells = _data.observed(X)
        filled = self._complete(X.shape[0], cells)
        filled[rows, columns] = values
        return filled

    def predict_cells(self, rows: ArrayLike, columns: ArrayLike) -> Floats:
        """The fitted mean in the listed cells of the training matrix, which is never written out."""
        check_is_fitted(self)
        i, j = indices(rows, "rows", len(self.row_factors_)), indices(columns, "columns", self.n_features_in_)
        if len(i) != len(j):
            raise ValueError(f"there are {len(i)} rows, but {len(j)} columns")
        low_rank = np.einsum("ik,k,ik->i", self.row_factors_[i], self.singular_values_, self.components_.T[j])
        return _core.mean(self.loss, low_rank + self.intercept_ + self.row_effects_[i] + self.column_effects_[j])

    def score(self, X: Any, y: Any = None) -> float:
        """Minus the mean squared error on a fifth of the observed cells, filled from the rest of their rows.

        The hidden cells depend on X alone, so that the scores of different models can be compared.
        """
        check_is_fitted(self)
        X = _data.incomplete(self, X, reset=False)
        rows, columns, values = _data.observed(X)
        if not len(values):
            raise ValueError("X has no observed cell to score")
        hidden = np.random.RandomState(0).permutation(len(values)) % 5 == 0
        filled = self._complete(X.shape[0], (rows[~hidden], columns[~hidden], values[~hidden]))
        return -float(np.mean((filled[rows[hidden], columns[hidden]] - values[hidden]) ** 2))
