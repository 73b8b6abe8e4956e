"""Questions about a problem that are not one fit."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _data
from ._arguments import Floats, count, flag, positive
from ._completion import MatrixCompleter
from ._estimator import Estimator, Posed
from ._regression import MatrixRegressor
from ._responses import MultiResponseRegressor

DATA_OPTIONS = ("sample_weight", "covariates", "offset", "cell_weight")
TUNING_OPTIONS = ("alpha", "rank", "relax", "cv", "max_rank", "choose", "random_state")


def pose(X: Any, y: Any, options: dict[str, Any]) -> tuple[Estimator, Posed]:
    if unused := [name for name in TUNING_OPTIONS if name in options]:
        raise TypeError(f"{unused[0]} is a parameter of the estimators, and has no meaning here")
    data = {name: options.pop(name) for name in DATA_OPTIONS if name in options}
    has_responses = np.ndim(y) == 2 and np.shape(y)[1] > 1
    model = (MatrixCompleter if y is None else MultiResponseRegressor if has_responses else MatrixRegressor)(**options)
    return model, model._pose(X, y, **data)


@dataclass(frozen=True, kw_only=True, eq=False)
class Path:
    """Fits along a grid. Each attribute has an entry for each point, from the largest penalty down.

    Attributes
    ----------
    alphas, lambdas : ndarray
        The penalty, for the averaged and for the summed loss.
    coefs : list
        Each as the estimator's `coef_`. For a completion, (U, s, V) with B = U · diag(s) · Vᵀ.
    intercepts : list
        For a completion, (intercept, row effects, column effects).
    covariate_coefs : ndarray
    singular_values : ndarray
        A row for each point, padded with zeros.
    ranks, rank_bounds, objectives, dual_gaps, converged : ndarray
        As the estimators' attributes.
    df, df_standard_errors, aic, bic : ndarray
        NaN where not asked for or unavailable. The standard error is a number where df is estimated.
    failure_probability : float
        As the estimators' attribute.
    effect_ridge : float
        The μ of a completion, which all the points share.
    column_scales : ndarray
        For a standardized completion, as `MatrixCompleter.column_scales_`; otherwise empty. They too are shared.
    """

    alphas: Floats
    lambdas: Floats
    coefs: list[Any]
    intercepts: list[Any]
    covariate_coefs: Floats
    singular_values: Floats
    ranks: NDArray[np.int_]
    rank_bounds: NDArray[np.int_]
    objectives: Floats
    dual_gaps: Floats
    converged: NDArray[np.bool_]
    df: Floats
    df_standard_errors: Floats
    aic: Floats
    bic: Floats
    failure_probability: float = 0.0
    effect_ridge: float = 0.0
    column_scales: Floats = field(default_factory=lambda: np.empty(0))


def path(X: Any, y: ArrayLike | None = None, *, criteria: bool = False, **options: Any) -> Path:
    """Fit along a grid of penalties.

    Parameters
    ----------
    X, y : array
        Without y, a completion. With several columns in y, several responses. Otherwise, matrix regression.
    criteria : bool, default=False
        Whether to compute df, AIC and BIC.
    **options
        Parameters of that problem's estimator, such as `alphas`, `loss` and `fit_intercept`, and the
        weights, covariates and offset of its `fit`.

    Returns
    -------
    Path

    Examples
    --------
    >>> import numpy as np, rankpath
    >>> result = rankpath.path(np.diag([4.0, 2.0]), alphas=[0.75, 0.25], fit_intercept=False)
    >>> result.singular_values.round(6)
    array([[1., 0.],
           [3., 1.]])
    """
    model, posed = pose(X, y, options)
    fits, on_criteria = posed.problem.path(model._lambdas(posed), flag(criteria, "criteria"), model._run())
    # κ is judged by the last fit, which has the smallest residuals.
    found = [warning for fit in fits[:-1] for warning in fit["warnings"] if warning["kind"] != "kappa-out-of-scale"]
    found += fits[-1]["warnings"]
    model._warn(posed.names, found + on_criteria)

    def column(key: str) -> NDArray[Any]:
        return np.array([fit[key] for fit in fits])

    values = np.zeros((len(fits), column("rank").max()))
    for row, fit in zip(values, fits, strict=True):
        row[: fit["rank"]] = fit["singular_values"][: fit["rank"]]
    df, errors, aic, bic = np.array([fit["criteria"] or [None] * 4 for fit in fits], dtype=np.float64).T
    return Path(
        alphas=column("lambda") / posed.weight,
        lambdas=column("lambda"),
        coefs=[fit["coef"] for fit in fits],
        intercepts=[fit["intercept"] for fit in fits],
        covariate_coefs=column("covariate_coef"),
        singular_values=values,
        ranks=column("rank"),
        rank_bounds=column("rank_bound"),
        objectives=column("objective") / posed.weight,
        dual_gaps=column("gap") / posed.weight,
        converged=column("converged"),
        df=df,
        df_standard_errors=errors,
        aic=aic,
        bic=bic,
        failure_probability=posed.problem.failure_probability,
        effect_ridge=posed.problem.effect_ridge,
        column_scales=fits[0]["column_scales"],
    )


def thresholds(X: Any, y: ArrayLike | None = None, *, max_rank: int, **options: Any) -> Floats:
    """For each k from 1 to `max_rank`, the greatest alpha at which the rank of the solution reaches k.

    Each value is within 0.1% above the change of rank, and the rank there is certified to be below k.

    Parameters
    ----------
    X, y, **options
        As for `path`. The search ends at `min_ratio` times the first threshold, which is 1e-4 by default.
    max_rank : int
        How many thresholds to find.

    Returns
    -------
    ndarray of shape (max_rank,)
        Entry k - 1 is the threshold of rank k. It is NaN if the search ends before the rank reaches k.

    Examples
    --------
    >>> import numpy as np, rankpath
    >>> rankpath.thresholds(np.diag([4.0, 2.0]), max_rank=3, fit_intercept=False).round(2)
    array([1. , 0.5, nan])
    """
    model, posed = pose(X, y, options)
    found = posed.problem.thresholds(count(max_rank, "max_rank", 1), model._lambdas(posed), model._run())
    model._warn(posed.names, found["warnings"])
    return np.asarray(found["lambdas"], dtype=np.float64) / posed.weight


@dataclass(frozen=True, kw_only=True)
class Proof:
    """How far down a bound on the rank is proven.

    Attributes
    ----------
    alpha, lambda_ : float
        The bound holds for every penalty at or above this.
    complete : bool
        Whether that is as far down as was asked.
    solves : int
        How many fits it took.
    failure_probability : float
        As the estimators' attribute.
    """

    alpha: float
    lambda_: float
    complete: bool
    solves: int
    failure_probability: float = 0.0


def prove(
    X: Any,
    y: ArrayLike | None = None,
    *,
    rank: int,
    alpha: float | None = None,
    max_solves: int = 1000,
    **options: Any,
) -> Proof:
    """Prove that the rank is at most `rank` for every penalty from `alpha` up.

    Parameters
    ----------
    X, y, **options
        As for `path`.
    rank : int
        The bound to prove.
    alpha : float, optional
        By default, the one that an estimator selects for `rank`.
    max_solves : int, default=1000
        The budget of fits.

    Returns
    -------
    Proof

    Examples
    --------
    >>> import numpy as np, rankpath
    >>> rankpath.prove(np.diag([4.0, 2.0]), rank=1, alpha=0.6, fit_intercept=False).complete
    True
    >>> rankpath.prove(np.diag([4.0, 2.0]), rank=1, alpha=0.4, fit_intercept=False).complete
    False
    """
    model, posed = pose(X, y, options)
    penalty = None if alpha is None else positive(alpha, "alpha") * posed.weight
    budget = count(max_solves, "max_solves")
    proof = posed.problem.prove(count(rank, "rank"), penalty, model._lambdas(posed), budget, model._run())
    model._warn(posed.names, proof["warnings"])
    reached = proof["proven_from"]
    return Proof(
        alpha=float(reached / posed.weight),
        lambda_=reached,
        complete=reached <= proof["lambda"],
        solves=proof["solves"],
        failure_probability=posed.problem.failure_probability,
    )


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """What can be proven from a matrix that was found elsewhere.

    Attributes
    ----------
    objective : float
        Its averaged loss plus its penalty, with the best intercept, effects and covariates' coefficients.
    dual_gap : float
        A proven bound on how far that is from the least.
    rank, rank_bound : int
        Its rank, and a proven bound on that of the exact solution.
    failure_probability : float
        As the estimators' attribute.
    """

    objective: float
    dual_gap: float
    rank: int
    rank_bound: int
    failure_probability: float = 0.0


def certify(X: Any, y: ArrayLike | None = None, *, coef: Any, alpha: float, **options: Any) -> Certificate:
    """Check another solver's answer.

    Parameters
    ----------
    X, y, **options
        As for `path`.
    coef : array
        As the estimator's `coef_`. For a completion, B itself or the tuple (U, s, V).
    alpha : float
        The penalty that it was fitted with.

    Returns
    -------
    Certificate

    Examples
    --------
    >>> import numpy as np, rankpath
    >>> found = rankpath.certify(np.diag([4.0, 2.0]), coef=np.diag([1.0, 0.0]), alpha=0.75, fit_intercept=False)
    >>> found.rank_bound, found.dual_gap < 1e-9
    (1, True)
    """
    model, posed = pose(X, y, options)

    def matrix(values: Any) -> Floats:
        return _data.floats(values, "coef", ensure_2d=True, ensure_min_features=0)

    if y is not None:
        coefficients = matrix(coef), np.empty((0, 0))
    elif isinstance(coef, tuple):
        u, values, v = coef
        coefficients = matrix(matrix(u) * np.asarray(values)), matrix(v)
    else:
        b = matrix(coef)
        coefficients = (b, np.eye(b.shape[1])) if len(b) >= b.shape[1] else (np.eye(len(b)), b.T)
    found = posed.problem.certify(coefficients, positive(alpha, "alpha") * posed.weight, model._run())
    model._warn(posed.names, found["warnings"])
    return Certificate(
        objective=float(found["objective"] / posed.weight),
        dual_gap=float(found["gap"] / posed.weight),
        rank=found["rank"],
        rank_bound=found["rank_bound"],
        failure_probability=posed.problem.failure_probability,
    )


@dataclass(frozen=True, kw_only=True, eq=False)
class Rule:
    """Where a rule says that the rank is at most r, found with no fit.

    Attributes
    ----------
    alphas, lambdas : ndarray of shape (ranks, 2)
        Row r has the low and the high end of the interval, or NaN if there is none.
    failure_probability : float
        As the estimators' attribute.
    """

    alphas: Floats
    lambdas: Floats
    failure_probability: float = 0.0


def safe_rule(X: Any, y: ArrayLike | None = None, **options: Any) -> Rule:
    """For each r, penalties that are proven to give rank at most r.

    Parameters
    ----------
    X, y, **options
        As for `path`.

    Returns
    -------
    Rule

    Examples
    --------
    >>> import numpy as np, rankpath
    >>> low, high = rankpath.safe_rule(np.diag([4.0, 2.0]), fit_intercept=False).lambdas[1]
    >>> bool(2 <= low < 4)
    True
    """
    model, posed = pose(X, y, options)
    model._warn(posed.names, posed.problem.warnings(model._run()))
    lambdas = posed.problem.safe_rule(model._run())
    return Rule(alphas=lambdas / posed.weight, lambdas=lambdas, failure_probability=posed.problem.failure_probability)


def published_rule(X: ArrayLike, y: ArrayLike, **options: Any) -> Rule:
    """The rule of Shang and Kong's paper. Its claim is not guaranteed, because the lemma behind it is false.

    Parameters
    ----------
    X, y, **options
        As for `path`, but with no intercept by default. The paper covers matrix regression by least squares or
        Huber's loss, with no intercept, weights or covariates. For anything else the result is all NaN.

    Returns
    -------
    Rule

    Examples
    --------
    >>> import numpy as np, rankpath
    >>> X = np.random.default_rng(0).normal(size=(50, 3, 4))
    >>> rankpath.published_rule(X, X[:, 0, 0]).lambdas.shape
    (3, 2)
    """
    model, posed = pose(X, y, {"fit_intercept": False, **options})
    model._warn(posed.names, posed.problem.warnings(model._run()))
    lambdas = posed.problem.published_rule(model._run())
    return Rule(alphas=lambdas / posed.weight, lambdas=lambdas)
