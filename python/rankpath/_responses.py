"""The estimator for several responses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags, check_consistent_length
from sklearn.utils.validation import check_is_fitted

from . import _core, _data, _known
from ._arguments import Floats
from ._estimator import DEFAULT_KAPPA, Estimator, Posed, documented
from ._known import Known


def responses(y: Any) -> Floats:
    return _data.floats(_data.required(y), "y", ensure_all_finite="allow-nan")


@documented
@dataclass(kw_only=True, eq=False, repr=False)
class MultiResponseRegressor(MultiOutputMixin, RegressorMixin, Estimator):
    """Regression of several responses: minimises the mean over rows of Σⱼ loss(yᵢⱼ, (XB)ᵢⱼ), plus alpha·‖B‖_*.

    Parameters
    ----------
    {tuning}
    {loss}
    standardize : bool, default=False
        Scale the predictors. `coef_` stays in the original units.

    Attributes
    ----------
    coef_ : ndarray of shape (q, p)
        Bᵀ: a row for each response, as elsewhere in scikit-learn. Of shape (p,) for a one-dimensional y.
    intercept_ : ndarray of shape (q,)
        A float for a one-dimensional y.
    covariate_coef_ : ndarray of shape (q, k)
        Of shape (k,) for a one-dimensional y.
    {fitted}

    Examples
    --------
    >>> import numpy as np, rankpath
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(100, 8))
    >>> Y = X @ rng.normal(size=(8, 2)) @ rng.normal(size=(2, 5)) + rng.normal(size=(100, 5))
    >>> model = rankpath.MultiResponseRegressor(rank=2).fit(X, Y)
    >>> model.rank_bound_, model.predict(X).shape
    (2, (100, 5))
    """

    loss: str = "ls"
    kappa: float | str = DEFAULT_KAPPA
    standardize: bool = False

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.loss == "poisson"
        return tags

    def _known_parts(self, n: int, q: int, covariates: Any, offset: Any) -> Known:
        names, responses = _data.column_names(offset), getattr(self, "_response_names", None)
        if names and responses and sorted(names) == sorted(responses):
            _data.check_names(offset, responses, "offset")
        return _known.of_samples(n, covariates, offset, q)

    def _pose(self, X: Any, y: Any, sample_weight: Any = None, covariates: Any = None, offset: Any = None) -> Posed:
        self._response_names = _data.column_names(y) if _data.is_frame(y) else None
        X, y = _data.samples(self, X, reset=True, allow_nd=False), responses(y)
        check_consistent_length(X, y)
        if np.isnan(y).all():
            raise ValueError("Input y contains NaN and nothing else")
        weights = _data.weights(sample_weight, (len(y),))
        blocks, shape = (block.ravel() for block in _data.blocks(X)), (X.shape[1], y.size // len(y))
        known, self._covariate_names = (
            self._known_parts(len(y), shape[1], covariates, offset),
            _data.column_names(covariates),
        )
        model = self._model(self.loss, self.kappa, weights, known, self.standardize)
        names = {"response": self._response_names, "covariate": _known.names_of(covariates, known.covariates.shape[1])}
        problem = _core.Problem.multi_response(blocks, shape, y.ravel(), model, self._run())
        return Posed(problem, _data.total_weight(weights, len(y)), y, X.size + y.size, names)

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        covariates: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> "MultiResponseRegressor":
        """Choose the penalty and fit.

        Parameters
        ----------
        X : array of shape (n, p)
            The predictors.
        y : array of shape (n, q)
            The responses. Those that are NaN are skipped.
        sample_weight : array of shape (n,), optional
            A weight of 0 leaves a row out, and a whole one repeats it.
        covariates : array of shape (n, k), optional
            Unpenalised predictors, with coefficients for each response. Predictions then need them too.
        offset : array of shape (n,) or (n, q), optional
            A known part of the linear predictor, such as the logarithm of an exposure. Predictions then need it too.
        groups : array of shape (n,), optional
            For a splitter such as `GroupKFold`.

        Returns
        -------
        self
        """
        self._forget()
        posed = self._pose(X, y, sample_weight, covariates, offset)
        fit, kept = self._estimate(posed, groups), 0 if posed.targets.ndim == 1 else slice(None)
        self.coef_, self.intercept_ = fit["coef"][kept], fit["intercept"][kept]
        self.covariate_coef_ = fit["covariate_coef"][kept]
        return self

    def predict(self, X: ArrayLike, *, covariates: ArrayLike | None = None, offset: ArrayLike | None = None) -> Floats:
        """The mean of each response in each row."""
        check_is_fitted(self)
        eta = _data.product(_data.samples(self, X, reset=False, allow_nd=False), self.coef_.T) + self.intercept_
        # A model that an earlier release pickled has no covariates.
        slopes = getattr(self, "covariate_coef_", np.empty((*np.shape(self.intercept_), 0)))
        _data.check_names(covariates, getattr(self, "_covariate_names", None), "covariates")
        known = self._known_parts(len(eta), np.size(self.intercept_), covariates, offset)
        _known.check(self, known, slopes.shape[-1])
        eta = eta + known.covariates @ slopes.T + (0.0 if known.offset is None else known.offset.reshape(eta.shape))
        return _core.mean(self.loss, eta.ravel()).reshape(eta.shape)

    def score(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        covariates: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """The mean of each response's R² on its observed rows, among responses with at least two."""
        if _data.is_frame(y):
            _data.check_names(y, getattr(self, "_response_names", None), "y")
        means = self.predict(X, covariates=covariates, offset=offset)
        actual, predicted = (own.reshape(len(own), -1) for own in (responses(y), means))
        if actual.shape != predicted.shape:
            raise ValueError(f"y must have shape {predicted.shape}, not {actual.shape}")
        weights = _data.weights(1.0 if sample_weight is None else sample_weight, (len(actual),))
        scores = [
            r2_score(own[seen], guess[seen], sample_weight=np.asarray(weights)[seen])
            for own, guess, seen in zip(actual.T, predicted.T, ~np.isnan(actual.T), strict=True)
            if seen.sum() > 1
        ]
        return float(np.mean(scores))
