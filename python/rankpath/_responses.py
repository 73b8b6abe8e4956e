"""The estimator for several responses."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MultiOutputMixin, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags, check_consistent_length
from sklearn.utils.validation import check_is_fitted

from . import _core, _data, _known, _labels
from ._arguments import Extras, Floats
from ._estimator import DEFAULT_KAPPA, POSITIVE_LOSSES, Estimator, Posed, covariate_names_in, documented
from ._model_file import Contents
from ._warnings import noted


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
        tags.target_tags.positive_only = self.loss in POSITIVE_LOSSES
        return tags

    def _check_offset_names(self, offset: Any) -> None:
        """Refuses an offset whose columns are named after the responses, but in another order."""
        names = _data.column_names(offset)
        if names and self._response_names and sorted(names) == sorted(self._response_names):
            _data.check_names(offset, self._response_names, "offset")

    def _pose(self, X: Any, y: Any, sample_weight: Any = None, covariates: Any = None, offset: Any = None) -> Posed:
        self._response_names = _data.column_names(y) if _data.is_frame(y) else None
        self._covariate_names = _data.column_names(covariates)
        X = _data.samples(self, X, reset=True, allow_nd=False)
        y = responses(y)
        check_consistent_length(X, y)
        if np.isnan(y).all():
            raise ValueError("Input y contains NaN and nothing else")
        self._is_vector = y.ndim == 1
        shape = (X.shape[1], y.size // len(y))
        self._check_offset_names(offset)
        extras = Extras(
            weights=_data.weights(sample_weight, (len(y),)),
            known=_known.of_samples(len(y), covariates, offset, responses=shape[1]),
            row_names=_labels.names(getattr(self, "feature_names_in_", None)),
            column_names=_labels.names(self._response_names),
        )
        options = self._options(self.loss, self.kappa, self.standardize)
        blocks = (block.ravel() for block in _data.blocks(X))
        problem = _core.Problem.multi_response(blocks, shape, y.ravel(), extras, options, self._run())
        names = {"response": self._response_names, "covariate": problem.covariate_names}
        return Posed(problem, _data.total_weight(extras.weights, len(y)), y, X.size + y.size, names)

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
            Unpenalised predictors of numbers or text, with coefficients for each response. Predictions need them too.
        offset : array of shape (n,) or (n, q), optional
            A known part of the linear predictor, such as the logarithm of an exposure. Predictions then need it too.
        groups : array of shape (n,), optional
            For a splitter such as `GroupKFold`.

        Returns
        -------
        self
        """
        self._forget()
        self._estimate(self._pose(X, y, sample_weight, covariates, offset), groups)
        return self

    def _keep(self, fit: dict[str, Any]) -> None:
        super()._keep(fit)
        kept = 0 if self._is_vector else slice(None)
        self.coef_ = fit["coef"][kept]
        self.intercept_ = fit["intercept"][kept]
        self.covariate_coef_ = fit["covariate_coef"][kept]

    def _coefficient_arrays(self) -> dict[str, Any]:
        return {
            "B": np.atleast_2d(self.coef_).T,
            "intercept": np.broadcast_to(self.intercept_, len(np.atleast_2d(self.coef_))),
            "covariate_coefficients": np.atleast_2d(self.covariate_coef_).T,
        }

    def _description(self) -> dict[str, Any]:
        return super()._description() | {"is_vector": self._is_vector}

    def _restore(self, contents: Contents, description: dict[str, Any]) -> None:
        self._is_vector = description.get("is_vector", False)
        self._response_names = contents.texts("responses")
        self._covariate_names = covariate_names_in(contents)
        super()._restore(contents, description)

    def _features_of(self, contents: Contents) -> tuple[int | None, list[str] | None]:
        return len(contents.arrays["B"]), contents.texts("columns")

    def predict(self, X: ArrayLike, *, covariates: ArrayLike | None = None, offset: ArrayLike | None = None) -> Floats:
        """The mean of each response in each row."""
        check_is_fitted(self)
        rows = _data.samples(self, X, reset=False, allow_nd=False)
        _data.check_names(covariates, self._covariate_names, "covariates")
        self._check_offset_names(offset)
        has_levels = self._model.covariate_has_levels
        known = _known.of_samples(
            len(rows), covariates, offset, responses=len(np.atleast_2d(self.coef_)), has_levels=has_levels
        )
        means: Floats = noted(self._current_model().predict(_data.batches(rows, known), self._run()))["values"]
        return means if self._is_vector else means.reshape(len(rows), -1)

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
            _data.check_names(y, self._response_names, "y")
        means = self.predict(X, covariates=covariates, offset=offset)
        predicted = means.reshape(len(means), -1)
        actual = responses(y)
        actual = actual.reshape(len(actual), -1)
        if actual.shape != predicted.shape:
            raise ValueError(f"y must have shape {predicted.shape}, not {actual.shape}")
        weights = np.asarray(_data.weights(1.0 if sample_weight is None else sample_weight, (len(actual),)))
        scores = []
        for values, predictions in zip(actual.T, predicted.T, strict=True):
            is_seen = ~np.isnan(values)
            if is_seen.sum() > 1:
                scores.append(r2_score(values[is_seen], predictions[is_seen], sample_weight=weights[is_seen]))
        return float(np.mean(scores))
