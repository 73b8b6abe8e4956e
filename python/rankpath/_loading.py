"""A fitted estimator from a model's file."""

import os
from typing import Any

from . import _core
from ._arguments import count, positive, usable_memory
from ._completion import MatrixCompleter
from ._imputer import LowRankImputer
from ._model_file import Contents
from ._ratings import CompletionRegressor
from ._regression import MatrixClassifier, MatrixRegressor
from ._responses import MultiResponseRegressor
from ._stored import Stored
from ._warnings import warn, warning_of

# The estimators that can use a model of each kind of problem.
ESTIMATORS: dict[str, tuple[type[Stored], ...]] = {
    "regression": (MatrixRegressor, MatrixClassifier),
    "multi-response": (MultiResponseRegressor,),
    "completion": (MatrixCompleter, LowRankImputer, CompletionRegressor),
}


def load(
    path: str | os.PathLike[str],
    *,
    estimator: type | None = None,
    lambda_: float | None = None,
    rank: int | None = None,
) -> Any:
    """Read a model that an estimator's `save`, the command line or Rust wrote, in this release or any earlier one.

    Parameters
    ----------
    path : str or path
        The .npz file. Nothing in it is run, so it is safe to load another person's.
    estimator : class, optional
        The estimator to make of it. By default it is the one that saved it, or else the one that suits its data.
    lambda_ : float, optional
        If the file holds a whole path, take the fit at this λ.
    rank : int, optional
        If the file holds a whole path, take the last fit before the rank first exceeds this.

    Returns
    -------
    fitted estimator
        It predicts as the saved model did. A number that the file lacks, such as `alpha_` in an old one, is NaN.

    Examples
    --------
    >>> import numpy as np, rankpath, tempfile
    >>> X = np.random.default_rng(0).normal(size=(50, 3, 4))
    >>> model = rankpath.MatrixRegressor(rank=1).fit(X, X[:, 0, 0])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     model.save(f"{folder}/model.npz")
    ...     loaded = rankpath.load(f"{folder}/model.npz")
    >>> np.array_equal(loaded.predict(X), model.predict(X))
    True
    """
    if lambda_ is not None and rank is not None:
        raise ValueError("give lambda_ or rank, not both")
    # A missing file raises the error that Python has for it.
    os.stat(path)
    model = _core.Model.load(
        os.fspath(path),
        None if lambda_ is None else positive(lambda_, "lambda_"),
        None if rank is None else count(rank, "rank"),
        usable_memory(),
    )
    contents = Contents(model)
    chosen = _usual_class(contents, model) if estimator is None else _checked_class(estimator, contents)
    try:
        loaded = _restored(chosen, model, contents)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{os.fspath(path)}: its settings are damaged: {error!r}") from error
    if not contents.settings["converged"]:
        warn(warning_of("not-converged", "the model is that of a fit which did not converge"))
    return loaded


def _restored(chosen: type[Stored], model: _core.Model, contents: Contents) -> Stored:
    description = contents.settings["python"] if _saved_by(contents) == chosen._public_name() else {}
    parameters = description["parameters"] if description else _parameters_of(contents)
    loaded = chosen()
    for name in loaded.get_params(deep=False).keys() & parameters.keys():
        value = parameters[name]
        setattr(loaded, name, tuple(value) if name == "shape" and value else value)
    loaded._model = model
    loaded._restore(contents, description)
    return loaded


def _saved_by(contents: Contents) -> Any:
    """The name of the estimator that saved the model, or None."""
    description = contents.settings.get("python")
    return description.get("estimator") if isinstance(description, dict) else None


def _usual_class(contents: Contents, model: _core.Model) -> type[Stored]:
    settings = contents.settings
    for candidate in ESTIMATORS[settings["problem"]]:
        if candidate.__name__ == _saved_by(contents):
            return candidate
    if settings["problem"] == "regression":
        return MatrixClassifier if settings["loss"] == "logistic" else MatrixRegressor
    if settings["problem"] == "multi-response":
        return MultiResponseRegressor
    needs_known = model.has_offset or bool(contents.covariate_names())
    is_list = bool(settings.get("cell_columns") or settings.get("is_list"))
    if model.is_automatic:
        return CompletionRegressor if is_list or needs_known else LowRankImputer
    if contents.levels():
        return LowRankImputer
    return CompletionRegressor if settings.get("cell_columns") else MatrixCompleter


def _checked_class(estimator: Any, contents: Contents) -> type[Stored]:
    suitable = ESTIMATORS[contents.settings["problem"]]
    if contents.settings["problem"] == "regression" and contents.settings["loss"] != "logistic":
        suitable = (MatrixRegressor,)
    if contents.levels():
        suitable = (LowRankImputer,)
    if not (isinstance(estimator, type) and issubclass(estimator, suitable)):
        names = " or ".join(candidate.__name__ for candidate in suitable)
        raise ValueError(f"for this model, estimator must be the class {names}, not {estimator!r}")
    return estimator


def _parameters_of(contents: Contents) -> dict[str, Any]:
    """The parameters that state the problem of a model that was fitted elsewhere. Each class takes those it has."""
    settings = contents.settings
    same_names = ("loss", "standardize", "effects", "effect_ridge", "balance")
    parameters: dict[str, Any] = {name: settings[name] for name in same_names if name in settings}
    parameters["fit_intercept"] = settings["intercept"]
    if settings["kappa"] is not None:
        parameters["kappa"] = settings["kappa"]
    if settings["problem"] == "regression":
        # A matrix that was flattened column by column is its transpose flattened row by row, which has the same fit.
        is_column_major = settings.get("order") == "column"
        parameters["shape"] = contents.arrays["B"].shape[:: -1 if is_column_major else 1]
    parameters["clip"] = any("range" in column for column in settings.get("table_columns", []))
    if "total_weight" in settings and "relaxed_from" not in contents.arrays:
        parameters["alpha"] = contents.number("lambda") / settings["total_weight"]
    return parameters
