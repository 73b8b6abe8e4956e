"""The regressor for a list of cells, such as ratings, which chooses all its own settings."""

import os
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils import Tags, check_consistent_length, column_or_1d
from sklearn.utils.validation import check_is_fitted

from . import _data, _frames, _known, _labels
from ._arguments import Extras, Floats, Known, Label, Options, Query, choice, count
from ._automatic import Automatic, interval_level
from ._estimator import LOSSES, POSITIVE_LOSSES, documented
from ._frames import Column
from ._labels import Labeller
from ._model_file import Contents
from ._warnings import noted


@documented
@dataclass(kw_only=True, eq=False, repr=False)
class CompletionRegressor(RegressorMixin, Automatic):
    """Predicts cells of a matrix, such as ratings, from a list of others, with no setting to choose.

    X has a line for each cell: the id of its row, the id of its column, and then any covariates. Ids may be of any
    type, and covariates numbers, text or categories. An id that `fit` has not seen gets the baseline, and such a level
    counts as a mix of the known ones.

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

    # An old pickle kept only the product of U and the singular values, which is too little to fit a new row.
    _lacks_singular_values = False
    # In an old pickle, further columns that are not recommended to a row, by the label of its id.
    _also_observed: ClassVar[dict[Label, list[int]]] = {}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.loss in POSITIVE_LOSSES
        return tags

    def _columns_of(self, X: Any, *, reset: bool) -> list[Column]:
        columns = _frames.columns_of(_frames.checked(self, X, reset=reset, least_columns=2))
        for column in columns:
            column.refuse_gaps()
        return columns

    def _known_of(self, columns: list[Column], offset: Any, has_levels: list[bool], labeller: Labeller) -> Known:
        """The offset, and the covariates among all the columns of X."""
        names = self.feature_names_in_[2:].tolist() if hasattr(self, "feature_names_in_") else None
        covariates = _known.of_columns(columns[2:], names, has_levels, labeller)
        if offset is None:
            return Known(None, covariates)
        values = column_or_1d(_data.floats(offset, "offset"))
        if len(values) != len(columns[0].values):
            raise ValueError(f"offset has {len(values)} values, but X has {len(columns[0].values)} rows")
        return Known(values, covariates)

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
        columns = self._columns_of(X, reset=True)
        options = Options(loss=choice(self.loss, "loss", LOSSES))
        values = column_or_1d(_data.floats(_data.required(y), "y"), warn=True)
        check_consistent_length(columns[0].values, values)
        labeller = Labeller()
        row_ids = columns[0].coded(labeller)
        column_ids = columns[1].coded(labeller)
        known = self._known_of(columns, offset, [column.holds_levels() for column in columns[2:]], labeller)
        _known.refuse_names(known.covariates)
        self.row_ids_ = _vector(row_ids.distinct)
        self.column_ids_ = _vector(column_ids.distinct)
        self._other_labels = labeller.others
        self._value_name = (_data.column_names(y) or ["value"])[0]
        self._lacks_singular_values = False
        self.__dict__.pop("_also_observed", None)

        weights = _data.weights(sample_weight, values.shape)
        extras = Extras(weights, known, row_names=row_ids.labels, column_names=column_ids.labels)
        cells = (row_ids.codes, column_ids.codes, values)
        shape = (len(row_ids.labels), len(column_ids.labels))
        self._complete(cells, shape, extras, options, groups, {"row": row_ids.distinct, "column": column_ids.distinct})
        return self

    def _keep(self, fit: dict[str, Any]) -> None:
        super()._keep(fit)
        self.covariate_coef_ = fit["covariate_coef"]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted model as a .npz file, for `rankpath.load`, the command line or Rust."""
        if self._lacks_singular_values:
            raise ValueError("this estimator was pickled by a release that kept too little for a file; fit it again")
        super().save(path)

    def _metadata(self) -> dict[str, Any]:
        """The command line looks for these columns in a table of new cells."""
        if not hasattr(self, "feature_names_in_"):
            return super()._metadata()
        return super()._metadata() | {"cell_columns": [*self.feature_names_in_[:2], self._value_name]}

    def _restore(self, contents: Contents, description: dict[str, Any]) -> None:
        self.row_ids_ = _vector(_labels.values_of(contents.ids(0)))
        self.column_ids_ = _vector(_labels.values_of(contents.ids(1)))
        self._value_name = contents.settings.get("cell_columns", ["value"])[-1]
        super()._restore(contents, description)

    def _features_of(self, contents: Contents) -> tuple[int | None, list[str] | None]:
        names = contents.settings.get("cell_columns", ["", ""])[:2] + contents.covariate_names()
        # The command line calls a column without a header by its position, as in #1.
        is_named = all(name and not name.startswith("#") for name in names)
        return len(names), names if is_named else None

    def _predictions(self, X: Any, offset: Any, level: float | None = None) -> dict[str, Any]:
        """The model's "values" for the cells that X lists, and the "lower" and "upper" ends of any intervals."""
        check_is_fitted(self)
        columns = self._columns_of(X, reset=False)
        labeller = self._labeller()
        row_ids = columns[0].coded(labeller)
        column_ids = columns[1].coded(labeller)
        size = len(row_ids.codes)
        query = Query(
            shape=(len(row_ids.labels), len(column_ids.labels)),
            cells=(row_ids.codes, column_ids.codes, np.full(size, np.nan)),
            known=self._known_of(columns, offset, self._model.covariate_has_levels, labeller).part(size, slice(None)),
            row_ids=row_ids.labels,
            column_ids=column_ids.labels,
            interval_level=level,
        )
        return noted(self._model.predict_cells(query, self._run()))

    def predict(self, X: Any, *, offset: ArrayLike | None = None) -> Floats:
        """The mean of each cell that X lists."""
        return np.asarray(self._predictions(X, offset)["values"])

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
        found = self._predictions(X, offset, interval_level(level))
        return found["lower"], found["upper"]

    def recommend(self, id: Any, n: int = 10) -> NDArray[Any]:
        """The ids of the `n` columns with the highest predictions, best first, among those that this row has not got.

        Any covariates and offset are taken at their mean in each column. An unseen id gets the columns that are best
        for a typical row.
        """
        check_is_fitted(self)
        if not self._model.is_automatic:
            raise ValueError("the model does not record which cells its rows had; one of `rankpath complete` does")
        label = self._labeller().label(id)
        unwanted = self._also_observed.get(label, [])
        best = noted(self._model.recommend([label], count(n, "n") + len(unwanted), self._run()))["columns"][0]
        return self.column_ids_[np.array([column for column in best if column not in unwanted][:n], np.intp)]


def _vector(ids: list[Any]) -> NDArray[Any]:
    """The ids as an array: in NumPy's own type if that changes none of them, and otherwise as objects."""
    types = set(map(type, ids))
    return np.array(ids) if types in ({int}, {float}, {str}) else _frames.objects(ids)
