"""Estimators for samples that are matrices."""

import sys
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils import Tags, check_consistent_length, column_or_1d
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from . import _core, _data, _known, _labels
from ._arguments import Covariate, Extras, Floats, Known, Label, Options, count, indices
from ._estimator import DEFAULT_KAPPA, POSITIVE_LOSSES, SHARED_DOCS, Estimator, Posed, covariate_names_in, documented
from ._model_file import Contents, stored_labels
from ._warnings import noted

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

    # Whether the rows of a flat X are matrices read column by column, as the command line's may be.
    _is_column_major = False

    @property
    def coef_(self) -> Floats:
        """The matrix B."""
        if "coef_" not in self.__dict__:
            raise AttributeError("coef_ is there only after fit")
        matrix: Floats = self.__dict__["coef_"]
        # RFE and SelectFromModel read any matrix as a row for each class, and would silently pick the wrong features.
        # They have no hook for another reading, so they alone get a coefficient for each column of X.
        if sys._getframe(1).f_globals.get("__name__") != "sklearn.feature_selection._base":
            return matrix
        if self.covariate_columns is not None and len(self.covariate_columns):
            raise ValueError("features cannot be selected with covariate_columns, whose places would change")
        return matrix.ravel("F" if self._is_column_major else "C")

    @coef_.setter
    def coef_(self, matrix: Floats) -> None:
        self.__dict__["coef_"] = matrix

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _pose(self, X: Any, y: Any, sample_weight: Any = None, covariates: Any = None, offset: Any = None) -> Posed:
        raise NotImplementedError

    def _columns(self, X: Any) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The columns of the flattened X that hold the matrix, and those that hold covariates."""
        width = X.size // len(X)
        given = [] if self.covariate_columns is None else self.covariate_columns
        if len(given) and X.ndim != 2:
            raise ValueError("covariate_columns needs a two-dimensional X; pass covariates to fit instead")
        places = {name: place for place, name in enumerate(getattr(self, "feature_names_in_", []))}
        if unknown := [column for column in given if isinstance(column, str) and column not in places]:
            raise ValueError(f"X has no column named {unknown[0]!r}")
        extra = indices([places.get(column, column) for column in given], "covariate_columns", width).astype(np.intp)
        if len(set(extra)) < len(extra):
            raise ValueError("covariate_columns lists a column twice")
        return np.delete(np.arange(width), extra), extra

    def _names_of(self, columns: NDArray[np.intp]) -> list[str] | None:
        return self.feature_names_in_[columns].tolist() if hasattr(self, "feature_names_in_") else None

    def _with_covariate_columns(self, known: Known, X: Any, extra: NDArray[np.intp]) -> Known:
        """The known parts, with these columns of X before the other covariates."""
        if not len(extra):
            return known
        columns = np.concatenate([block[:, extra] for block in _data.blocks(X)]).T
        names = self._names_of(extra) or [""] * len(extra)
        inside = [Covariate(name, values) for name, values in zip(names, columns, strict=True)]
        return known._replace(covariates=[*inside, *known.covariates])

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
        self,
        X: Any,
        y: Floats,
        options: Options,
        sample_weight: Any,
        covariates: Any,
        offset: Any,
        classes: list[Label] | None = None,
    ) -> Posed:
        X = _data.samples(self, X, reset=True, allow_nd=True)
        check_consistent_length(X, y, covariates)
        if not X.size:
            raise ValueError(f"X has shape {X.shape}, and so holds no values")
        entries, extra = self._columns(X)
        weights = _data.weights(sample_weight, (len(y),))
        known = self._with_covariate_columns(_known.of_samples(len(y), covariates, offset), X, extra)
        self._covariate_names = _data.column_names(covariates)
        self._is_column_major = False
        extras = Extras(weights, known, entry_names=self._names_of(entries), classes=classes)
        blocks = ((block[:, entries] if len(extra) else block).ravel() for block in _data.blocks(X))
        problem = _core.Problem.regression(blocks, self._shape(X, len(entries)), y, extras, options, self._run())
        return Posed(problem, _data.total_weight(weights, len(y)), y, X.size, {"covariate": problem.covariate_names})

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
            Unpenalised predictors, of numbers or text. Predictions then need them too, with the same column names.
        offset : array of shape (n,), optional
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
        self.coef_ = fit["coef"]
        self.intercept_ = fit["intercept"]
        self.covariate_coef_ = fit["covariate_coef"]

    def _coefficient_arrays(self) -> dict[str, Any]:
        return {"B": self.coef_, "intercept": self.intercept_, "covariate_coefficients": self.covariate_coef_}

    def _restore(self, contents: Contents, description: dict[str, Any]) -> None:
        self._is_column_major = contents.settings.get("order") == "column"
        self._covariate_names = covariate_names_in(contents, len(self.covariate_columns or []))
        super()._restore(contents, description)

    def _features_of(self, contents: Contents) -> tuple[int | None, list[str] | None]:
        """X may be flat or not, so its width is not fixed."""
        if "columns" not in contents.arrays:
            return None, None
        return None, contents.arrays["columns"].ravel("F" if self._is_column_major else "C").tolist()

    def _predictions(self, X: Any, covariates: Any, offset: Any) -> dict[str, Any]:
        """The model's "values" and "etas" for new samples."""
        check_is_fitted(self)
        p, q = self.coef_.shape
        if getattr(X, "ndim", 0) == 3 and X.shape[1:] != (p, q):
            raise ValueError(f"X holds matrices of shape {X.shape[1:]}, but the model's is {(p, q)}")
        X = _data.samples(self, X, reset=False, allow_nd=True)
        entries, extra = self._columns(X)
        if len(entries) != p * q or X.shape[1:] not in ((p, q), (p * q + len(extra),)):
            raise ValueError(f"X has shape {X.shape}, but the model's matrices have shape {(p, q)}")
        is_reordered = self._is_column_major and X.ndim == 2
        if is_reordered:
            entries = entries.reshape(q, p).T.ravel()
        _data.check_names(covariates, self._covariate_names, "covariates")
        known = _known.of_samples(len(X), covariates, offset, has_levels=self._model.covariate_has_levels[len(extra) :])
        known = self._with_covariate_columns(known, X, extra)
        batches = _data.batches(X, known, entries if is_reordered or len(extra) else slice(None))
        return noted(self._current_model().predict(batches, self._run()))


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
        tags.target_tags.positive_only = self.loss in POSITIVE_LOSSES
        return tags

    def _pose(self, X: Any, y: Any, sample_weight: Any = None, covariates: Any = None, offset: Any = None) -> Posed:
        values = _data.floats(target(y), "y")
        options = self._options(self.loss, self.kappa, self.standardize)
        return self._pose_with(X, values, options, sample_weight, covariates, offset)

    def predict(self, X: ArrayLike, *, covariates: ArrayLike | None = None, offset: ArrayLike | None = None) -> Floats:
        """The mean response of each sample."""
        return np.asarray(self._predictions(X, covariates, offset)["values"])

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
        options = self._options("logistic", DEFAULT_KAPPA, self.standardize)
        classes = _labels.Labeller().coded(list(self.classes_)).labels
        return self._pose_with(X, codes.astype(np.float64), options, sample_weight, covariates, offset, classes)

    def _description(self) -> dict[str, Any]:
        return super()._description() | {"class_type": self.classes_.dtype.str}

    def _restore(self, contents: Contents, description: dict[str, Any]) -> None:
        classes = _labels.values_of(stored_labels(contents.settings.get("classes", ["0", "1"])))
        self.classes_ = np.array(classes, description.get("class_type"))
        super()._restore(contents, description)

    def decision_function(
        self, X: ArrayLike, *, covariates: ArrayLike | None = None, offset: ArrayLike | None = None
    ) -> Floats:
        """The log odds of the second class."""
        return np.asarray(self._predictions(X, covariates, offset)["etas"])

    def predict_proba(
        self, X: ArrayLike, *, covariates: ArrayLike | None = None, offset: ArrayLike | None = None
    ) -> Floats:
        """The probability of each class, in the order of `classes_`."""
        found = self._predictions(X, covariates, offset)
        # 1 - p would lose the digits of a tiny probability.
        return np.column_stack([self._model.mean(-found["etas"]), found["values"]])

    def predict(
        self, X: ArrayLike, *, covariates: ArrayLike | None = None, offset: ArrayLike | None = None
    ) -> NDArray[Any]:
        """The likelier class."""
        is_second = self.decision_function(X, covariates=covariates, offset=offset) > 0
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
