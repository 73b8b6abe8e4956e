"""Estimators for samples that are matrices."""

from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils import Tags, check_consistent_length, column_or_1d
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from . import _core, _data, _known
from ._arguments import Floats, count, indices
from ._estimator import DEFAULT_KAPPA, SHARED_DOCS, Estimator, Posed, documented

Self = TypeVar("Self", bound="MatrixModel")

SHARED_DOCS["{matrices}"] = """shape : (int, int), optional
        The p × q of a two-dimensional X, whose rows are then matrices read row by row.
        Without it they are p × 1. A three-dimensional X is n × p × q.
    covariate_columns : list of int or str, optional
        Columns of a two-dimensional X that are unpenalised covariates, for use in a pipeline.
    standardize : bool, default=False
        Scale the rows and columns of the samples. `coef_` stays in the original units."""
SHARED_DOCS["{coefficients}"] = """coef_ : ndarray of shape (p, q)
        The matrix B.
    intercept_ : float
        0 without `fit_intercept`.
    covariate_coef_ : ndarray
        For `covariate_columns`, and then for the `covariates` given to `fit`."""


def target(y: Any) -> NDArray[Any]:
    return np.asarray(column_or_1d(_data.unmasked(_data.required(y)), warn=True))


@dataclass(kw_only=True, eq=False, repr=False)
class MatrixModel(Estimator):
    shape: tuple[int, int] | None = None
    covariate_columns: Any = None
    standardize: bool = False

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _pose(self, X: Any, y: Any, sample_weight: Any = None, covariates: Any = None, offset: Any = None) -> Posed:
        raise NotImplementedError

    def _columns(self, X: Any) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Those of the flattened X that hold the matrix, and those that hold covariates."""
        width, given = X.size // len(X), [] if self.covariate_columns is None else self.covariate_columns
        if len(given) and X.ndim != 2:
            raise ValueError("covariate_columns needs a two-dimensional X; pass covariates to fit instead")
        names = {name: place for place, name in enumerate(getattr(self, "feature_names_in_", []))}
        if unknown := [own for own in given if isinstance(own, str) and own not in names]:
            raise ValueError(f"X has no column named {unknown[0]!r}")
        extra = indices([names.get(own, own) for own in given], "covariate_columns", width).astype(np.intp)
        if len(set(extra)) < len(extra):
            raise ValueError("covariate_columns lists a column twice")
        return np.delete(np.arange(width), extra), extra

    def _shape(self, X: Any, width: int) -> tuple[int, int]:
        if X.ndim > 3:
            raise ValueError(f"X must have two or three dimensions, not {X.ndim}")
        if self.shape is None:
            return X.shape[1:] if X.ndim == 3 else (width, 1)
        if np.shape(self.shape) != (2,):
            raise TypeError(f"shape must be a pair of integers, not {self.shape!r}")
        p, q = (count(side, "shape", 1) for side in self.shape)
        if p * q != width or (X.ndim == 3 and X.shape[1:] != (p, q)):
            raise ValueError(f"shape is {p} × {q}, which does not fit an X of shape {X.shape}")
        return p, q

    def _pose_with(
        self, X: Any, y: Floats, loss: tuple[Any, Any], sample_weight: Any, covariates: Any, offset: Any
    ) -> Posed:
        X = _data.samples(self, X, reset=True, allow_nd=True)
        check_consistent_length(X, y, covariates)
        if not X.size:
            raise ValueError(f"X has shape {X.shape}, and so holds no values")
        (own, extra), weights = self._columns(X), _data.weights(sample_weight, (len(y),))
        offset, z = _known.of_samples(len(y), covariates, offset)
        self._covariate_names = _data.column_names(covariates)
        in_x = getattr(self, "feature_names_in_", None)
        names = [f"column {place} of X" if in_x is None else in_x[place] for place in extra]
        names += _known.names_of(covariates, z.shape[1])
        if len(extra):
            z = np.hstack([np.concatenate([block[:, extra] for block in _data.blocks(X)]), z])
        blocks = ((block[:, own] if len(extra) else block).ravel() for block in _data.blocks(X))
        model = self._model(*loss, weights, _known.Known(offset, z), self.standardize)
        problem = _core.Problem.regression(blocks, self._shape(X, len(own)), y, model, self._run())
        return Posed(problem, _data.total_weight(weights, len(y)), y, X.size, {"covariate": names})

    def fit(
        self: Self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        covariates: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        groups: ArrayLike | None = None,
    ) -> Self:
        """Choose the penalty and fit.

        Parameters
        ----------
        X : array of shape (n, p, q) or (n, p·q)
            The samples.
        y : array of shape (n,)
            The responses, or labels.
        sample_weight : array of shape (n,), optional
            A weight of 0 leaves a sample out, and a whole one repeats it.
        covariates : array of shape (n, k), optional
            Unpenalised predictors, which predictions then need too, with the same column names.
        offset : array of shape (n,), optional
            A known part of the linear predictor, such as the logarithm of an exposure. Predictions then need it too.
        groups : array of shape (n,), optional
            For a splitter such as `GroupKFold`.

        Returns
        -------
        self
        """
        self._forget()
        fit = self._estimate(self._pose(X, y, sample_weight, covariates, offset), groups)
        self.coef_, self.intercept_, self.covariate_coef_ = fit["coef"], fit["intercept"], fit["covariate_coef"]
        return self

    def _eta(self, X: Any, covariates: Any, offset: Any) -> Floats:
        check_is_fitted(self)
        if getattr(X, "ndim", 0) == 3 and X.shape[1:] != self.coef_.shape:
            raise ValueError(f"X holds matrices of shape {X.shape[1:]}, but the model's is {self.coef_.shape}")
        X = _data.samples(self, X, reset=False, allow_nd=True)
        own, extra = self._columns(X)
        if len(own) != self.coef_.size:
            raise ValueError(f"X has shape {X.shape}, but the model's matrices have shape {self.coef_.shape}")
        # A model that an earlier release pickled has no names.
        _data.check_names(covariates, getattr(self, "_covariate_names", None), "covariates")
        known, flat = _known.of_samples(len(X), covariates, offset), np.empty(len(own) + len(extra))
        _known.check(self, known, len(self.covariate_coef_) - len(extra))
        flat[own], flat[extra] = self.coef_.ravel(), self.covariate_coef_[: len(extra)]
        eta: Floats = _data.product(X, flat) + known.covariates @ self.covariate_coef_[len(extra) :] + self.intercept_
        return eta if known.offset is None else eta + known.offset


@documented
@dataclass(kw_only=True, eq=False, repr=False)
class MatrixRegressor(RegressorMixin, MatrixModel):
    """Regression on matrices: minimises mean loss(yᵢ, ⟨Xᵢ, B⟩) + alpha·‖B‖_*.

    Parameters
    ----------
    {tuning}
    {matrices}
    {loss}

    Attributes
    ----------
    {coefficients}
    {fitted}

    Examples
    --------
    >>> import numpy as np, rankpath
    >>> X = np.random.default_rng(0).normal(size=(200, 6, 5))
    >>> y = X[:, :3, :2].sum(axis=(1, 2))
    >>> model = rankpath.MatrixRegressor(rank=1).fit(X, y)
    >>> model.rank_bound_, model.coef_.shape, model.score(X, y) > 0.95
    (1, (6, 5), True)
    """

    loss: str = "ls"
    kappa: float | str = DEFAULT_KAPPA

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.loss == "poisson"
        return tags

    def _pose(self, X: Any, y: Any, sample_weight: Any = None, covariates: Any = None, offset: Any = None) -> Posed:
        return self._pose_with(
            X, _data.floats(target(y), "y"), (self.loss, self.kappa), sample_weight, covariates, offset
        )

    def predict(self, X: ArrayLike, *, covariates: ArrayLike | None = None, offset: ArrayLike | None = None) -> Floats:
        """The mean response of each sample."""
        return _core.mean(self.loss, self._eta(X, covariates, offset))

    def score(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        covariates: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """R² of the predictions."""
        return float(r2_score(y, self.predict(X, covariates=covariates, offset=offset), sample_weight=sample_weight))


@documented
@dataclass(kw_only=True, eq=False, repr=False)
class MatrixClassifier(ClassifierMixin, MatrixModel):
    """Logistic regression on matrices, for two classes. For more, wrap it in `OneVsRestClassifier`.

    Parameters
    ----------
    {tuning}
    {matrices}

    Attributes
    ----------
    classes_ : ndarray of shape (2,)
        The labels. A positive decision function stands for the second.
    {coefficients}
    {fitted}

    Examples
    --------
    >>> import numpy as np, rankpath
    >>> X = np.random.default_rng(0).normal(size=(200, 4, 4))
    >>> y = np.where(X[:, 0, :].sum(axis=1) > 0, "up", "down")
    >>> rankpath.MatrixClassifier(alpha=0.02).fit(X, y).score(X, y) > 0.9
    True
    """

    _has_classes: ClassVar[bool] = True

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _pose(self, X: Any, y: Any, sample_weight: Any = None, covariates: Any = None, offset: Any = None) -> Posed:
        y = target(y)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) > 2:
            raise ValueError(f"Only binary classification is supported, but y has {len(self.classes_)} classes")
        if len(self.classes_) == 1:
            raise ValueError("y has only one class, and two are needed")
        return self._pose_with(X, codes.astype(np.float64), ("logistic", 1.0), sample_weight, covariates, offset)

    def decision_function(
        self, X: ArrayLike, *, covariates: ArrayLike | None = None, offset: ArrayLike | None = None
    ) -> Floats:
        """The log odds of the second class."""
        return self._eta(X, covariates, offset)

    def predict_proba(
        self, X: ArrayLike, *, covariates: ArrayLike | None = None, offset: ArrayLike | None = None
    ) -> Floats:
        """The probability of each class, in the order of `classes_`."""
        eta = self._eta(X, covariates, offset)
        return np.column_stack([_core.mean("logistic", -eta), _core.mean("logistic", eta)])

    def predict(
        self, X: ArrayLike, *, covariates: ArrayLike | None = None, offset: ArrayLike | None = None
    ) -> NDArray[Any]:
        """The likelier class."""
        is_second = self._eta(X, covariates, offset) > 0
        return self.classes_[is_second.astype(int)]

    def score(
        self,
        X: ArrayLike,
        y: ArrayLike,
        sample_weight: ArrayLike | None = None,
        *,
        covariates: ArrayLike | None = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """The share of samples that are classified rightly."""
        return float(
            accuracy_score(y, self.predict(X, covariates=covariates, offset=offset), sample_weight=sample_weight)
        )
