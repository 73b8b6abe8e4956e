"""The imputer that takes your own settings."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from . import _core, _data, _known, _labels
from ._arguments import Cells, Extras, Floats, Known, Options, Query, choice, indices, within
from ._estimator import DEFAULT_KAPPA, Estimator, Posed, covariate_names_in, documented
from ._model_file import Contents
from ._warnings import noted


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
        A constant for each row or column. Use "columns" if the columns have different means.
    effect_ridge : float or "auto", default=0.0
        μ, which adds μ(‖a‖² + ‖c‖²)/2 to the summed loss, and so shrinks the effects of rows and columns with few
        cells. "auto" takes the variance of the noise over that of the effects.
    balance : float, default=0.0
        From 0 to 1. Each row and column of B is penalised by its number of cells to this power.
    standardize : bool, default=False
        Centre and scale each column. Filled values and B stay in the original units.
    proof : {"auto", "exact", "randomized"}, default="auto"
        How the gap and the rank are proven. The time of an exact proof grows as the cube of the shorter side. That of a
        randomized one follows the cells, and it is wrong with a probability of at most 1e-12. "auto" takes the cheaper.

    Attributes
    ----------
    row_factors_ : ndarray of shape (n, rank)
        U, where B = U · diag(`singular_values_`) · `components_`.
    components_ : ndarray of shape (rank, p)
        Vᵀ. With `balance` or `standardize`, the rows of U and V are scaled, and are not orthonormal.
    intercept_ : float
        0 without `fit_intercept` or effects.
    row_effects_, column_effects_ : ndarray
        Zeros if they are not fitted. With `standardize`, `column_effects_` has each column's whole level.
    covariate_coef_ : ndarray of shape (k,)
        For the `covariates` given to `fit`.
    column_scales_ : ndarray of shape (p,)
        How many times the row's effect and the covariates count in each column: 1, unless it is standardized.
    effect_ridge_ : float
        The μ that was used.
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
    effect_ridge: float | str = 0.0
    balance: float = 0.0
    standardize: bool = False
    proof: str = "auto"

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags

    def _options_of_completion(self) -> Options:
        effects = choice(self.effects, "effects", (None, "rows", "columns", "both"))
        is_auto = isinstance(self.effect_ridge, str) and self.effect_ridge == "auto"
        ridge = None if is_auto else within(self.effect_ridge, "effect_ridge", 1e30)
        if self.effects is None and ridge != 0:
            raise ValueError("effect_ridge shrinks the effects, so it needs effects")
        return self._options(self.loss, self.kappa, self.standardize)._replace(
            row_effects=effects in ("rows", "both"),
            column_effects=effects in ("columns", "both"),
            effect_ridge=ridge,
            balance=within(self.balance, "balance", 1),
            proof=choice(self.proof, "proof", ("auto", "exact", "randomized")),
        )

    def _known_of(
        self,
        shape: tuple[int, int],
        places: tuple[Any, Any],
        covariates: Any,
        offset: Any,
        has_levels: list[bool] | None = None,
    ) -> Known:
        names = getattr(self, "feature_names_in_", None)
        for name, values in (("covariates", covariates), ("offset", offset)):
            if names is not None and _known.is_for_matrix(values, shape):
                _data.check_names(values, list(names), name)
        return _known.of_cells(shape, places, covariates, offset, has_levels)

    def _pose(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        cell_weight: Any = None,
        covariates: Any = None,
        offset: Any = None,
    ) -> Posed:
        X = _data.incomplete(self, X, reset=True)
        rows, columns, values = cells = _data.observed(X)
        by_row = _data.weights(sample_weight, (X.shape[0],))
        weights = _data.weights(cell_weight, values.shape, "cell_weight")
        if by_row is not None:
            weights = by_row[rows] if weights is None else by_row[rows] * weights
        known = self._known_of(X.shape, (rows, columns), covariates, offset)
        # The columns of a frame that is shaped like X are those of X.
        self._covariate_names = None if _known.is_for_matrix(covariates, X.shape) else _data.column_names(covariates)
        column_names = getattr(self, "feature_names_in_", None)
        extras = Extras(weights, known, column_names=_labels.names(column_names))
        problem = _core.Problem.completion(cells, X.shape, extras, self._options_of_completion(), self._run())
        weight = _data.total_weight(weights, len(values))
        names = {"column": column_names, "covariate": problem.covariate_names}
        return Posed(problem, weight, values, X.shape[0] * X.shape[1], names, (rows, X.shape[0]))

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: ArrayLike | None = None,
        *,
        cell_weight: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
        offset: ArrayLike | None = None,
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
        covariates : array, optional
            Unpenalised predictors of each cell: of shape (n, p) or (n, p, k), or with a row for each observed cell.
            Predictions then need them too.
        offset : array, optional
            A known part of the linear predictor: of shape (n, p), or with a value for each observed cell. Likewise.
        groups : array, optional
            A group for each row, or for each observed cell, for a splitter such as `GroupKFold`.

        Returns
        -------
        self
        """
        self._forget()
        posed = self._pose(X, y, sample_weight, cell_weight, covariates, offset)
        self.effect_ridge_ = posed.problem.effect_ridge
        self._estimate(posed, groups)
        return self

    def _keep(self, fit: dict[str, Any]) -> None:
        super()._keep(fit)
        self.row_factors_, self.singular_values_, v = fit["coef"]
        self.components_ = v.T
        self.intercept_, self.row_effects_, self.column_effects_ = fit["intercept"]
        self.covariate_coef_ = fit["covariate_coef"]
        self.column_scales_ = fit["column_scales"] if len(fit["column_scales"]) else np.ones(len(v))

    def _coefficient_arrays(self) -> dict[str, Any]:
        return {
            "U": self.row_factors_,
            "singular_values": self.singular_values_,
            "V": self.components_.T,
            "intercept": self.intercept_,
            "row_effects": self.row_effects_,
            "col_effects": self.column_effects_,
            "covariate_coefficients": self.covariate_coef_,
        }

    def _restore(self, contents: Contents, description: dict[str, Any]) -> None:
        self.effect_ridge_ = contents.settings.get("effect_ridge", 0.0)
        self._covariate_names = covariate_names_in(contents)
        super()._restore(contents, description)

    def _features_of(self, contents: Contents) -> tuple[int | None, list[str] | None]:
        return contents.table_features()

    def _filled(self, shape: tuple[int, int], cells: Cells, covariates: Any, offset: Any) -> Floats:
        """The matrix of these observed cells, with each row's gaps filled from its own."""
        has_levels = self._model.covariate_has_levels
        known = Known()
        if has_levels or self._model.has_offset or covariates is not None or offset is not None:
            every_place = np.divmod(np.arange(shape[0] * shape[1]), shape[1])
            known = self._known_of(shape, every_place, covariates, offset, has_levels)
            cells = _with_gaps_listed(cells, shape)
            known = known.part(shape[0] * shape[1], cells[0] * np.uintp(shape[1]) + cells[1])
        filled: Floats = noted(self._current_model().impute(Query(shape, cells, known), self._run()))["values"]
        return filled.reshape(shape)

    def transform(self, X: Any, *, covariates: ArrayLike | None = None, offset: ArrayLike | None = None) -> Floats:
        """A dense copy of X with its gaps filled. Each row is fitted to its own observed cells, so it may be new.

        Any `covariates` and `offset` are for every cell of X.
        """
        check_is_fitted(self)
        X = _data.incomplete(self, X, reset=False)
        return self._filled(X.shape, _data.observed(X), covariates, offset)

    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Floats:
        """`fit` and then `transform`, which both get any `covariates` and `offset`."""
        known = {name: fit_params[name] for name in ("covariates", "offset") if name in fit_params}
        return self.fit(X, y, **fit_params).transform(X, **known)

    def predict_cells(
        self,
        rows: ArrayLike,
        columns: ArrayLike,
        *,
        covariates: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> Floats:
        """The fitted mean in the listed cells of the training matrix, which is never written out.

        Any `covariates` and `offset` are for those cells, or for the whole matrix.
        """
        check_is_fitted(self)
        shape = (len(self.row_factors_), self.n_features_in_)
        i = indices(rows, "rows", shape[0])
        j = indices(columns, "columns", shape[1])
        if len(i) != len(j):
            raise ValueError(f"there are {len(i)} rows, but {len(j)} columns")
        if not _known.is_for_matrix(covariates, shape):
            _data.check_names(covariates, self._covariate_names, "covariates")
        known = self._known_of(shape, (i, j), covariates, offset, self._model.covariate_has_levels)
        query = Query(shape, (i, j, np.full(len(i), np.nan)), known.part(len(i), slice(None)))
        return np.asarray(noted(self._current_model().predict_cells(query, self._run()))["values"])

    def score(
        self, X: Any, y: Any = None, *, covariates: ArrayLike | None = None, offset: ArrayLike | None = None
    ) -> float:
        """Minus the mean squared error on a fifth of the observed cells, filled from the rest of their rows.

        The hidden cells depend on X alone, so that the scores of different models can be compared.
        """
        check_is_fitted(self)
        X = _data.incomplete(self, X, reset=False)
        rows, columns, values = _data.observed(X)
        if not len(values):
            raise ValueError("X has no observed cell to score")
        hidden = np.random.RandomState(0).permutation(len(values)) % 5 == 0
        filled = self._filled(X.shape, (rows[~hidden], columns[~hidden], values[~hidden]), covariates, offset)
        return -float(np.mean((filled[rows[hidden], columns[hidden]] - values[hidden]) ** 2))


def _with_gaps_listed(cells: Cells, shape: tuple[int, int]) -> Cells:
    """The observed cells, and then every other cell of the matrix with the value NaN."""
    rows, columns, values = cells
    is_gap = np.ones(shape, bool)
    is_gap[rows, columns] = False
    gap_rows, gap_columns = np.nonzero(is_gap)
    return (
        np.concatenate([rows, gap_rows.astype(np.uintp)]),
        np.concatenate([columns, gap_columns.astype(np.uintp)]),
        np.concatenate([values, np.full(len(gap_rows), np.nan)]),
    )
