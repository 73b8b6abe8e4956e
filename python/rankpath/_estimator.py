"""What the estimators share: their parameters, and the choice of the penalty."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np
from sklearn.utils import check_random_state
from sklearn.utils.metadata_routing import get_routing_for_object

from . import _core, _splits
from ._arguments import (
    Floats,
    Folds,
    Indices,
    Lambdas,
    Options,
    Plan,
    Run,
    choice,
    count,
    flag,
    positive,
    threads,
    usable_memory,
)
from ._data import floats
from ._model_file import Contents
from ._stored import Stored
from ._warnings import FitWarning, Names, typed, warn

# Up to this many values, solving on to rounding error takes no time that a user would see.
SMALL = 20_000
DEFAULT_KAPPA = 2.5
LOSSES = tuple(_core.loss_names())
# The losses that take no negative y.
POSITIVE_LOSSES = ("poisson",)

SHARED_DOCS = {
    "{tuning}": """alpha : float, optional
        Fit at λ = `alpha` × the number of samples, or their total weight.
    rank : int, optional
        Take the smallest λ found whose rank is certified to be at most this.
        With neither `alpha` nor `rank`, λ is cross-validated.
    relax : bool or float, default=False
        Keep the rank and lower the penalty, to a cross-validated share or to the share given.
        A relaxed fit is a local minimum, with no duality gap.
    fit_intercept : bool, default=True
        Whether to fit an unpenalised intercept.
    cv : int, splitter or iterable of splits, default=5
        The folds. A number draws them as the command line does.
    alphas : int or array, optional
        How many values to cross-validate, or which.
    min_ratio : float, optional
        Where the grid, or the search for a rank, ends, as a share of λ_max. With neither this nor `alphas`,
        the grid goes on while its best score is its last, down to 1e-4; for a completion, it ends soon after the best.
    max_rank : int, optional
        Cross-validate only among fits of at most this rank.
    choose : {"min", "1se"}, default="min"
        The best score, or the largest λ within one standard error of it.
    {run}""",
    "{run}": """tol : float, default=1e-8
        The relative duality gap at which a fit has converged.
    max_iter : int, default=5000
        The limit for one fit.
    n_jobs : int, optional
        Threads, counted as by joblib. The default is all cores.
    random_state : int, RandomState or None, default=0
        The seed of the folds.""",
    "{chosen}": """held_out_rmse_, baseline_rmse_ : float
        The error on held-out cells, and that of the effects alone. They are in standard deviations if the columns
        were standardized.
    settings_ : dict
        What was chosen: "standardize", "effects", "effect_ridge", "balance", "kappa" and "lambda"; the "rank" and the
        "share" of a relaxed fit; and the "row_ridge", if the rows were fitted again.
    rank_, rank_bound_ : int
        The rank of the fit, and a proven bound on that of the exact solution. If relaxed, it holds by construction.
    failure_probability_ : float
        A bound on the probability that the bound is false. It is 0 unless the proof is randomized.
    converged_ : bool
        If not, `fit` has warned with `ConvergenceWarning`.
    warnings_ : list of FitWarning
        All that the library found to warn of, such as a low-rank part that adds nothing.
    n_iter_ : int
        Iterations of the last fit, at least 1. It is 0 for a model that was not fitted in Python.""",
    "{loss}": """loss : {"ls", "huber", "logistic", "poisson"}, default="ls"
        The loss. Predictions are means: probabilities for "logistic", rates for "poisson".
    kappa : float or "auto", default=2.5
        Where Huber's loss turns linear. "auto" takes it from a robust scale of the residuals.""",
    "{fitted}": """alpha_, lambda_ : float
        The penalty, for the averaged and for the summed loss.
    rank_, rank_bound_ : int
        The rank of the fit, and a proven bound on that of the exact solution.
    singular_values_ : ndarray
        Those of the fit.
    dual_gap_ : float
        A proven bound on the distance from the least averaged objective. NaN if relaxed.
    failure_probability_ : float
        A bound on the probability that the gap or the rank bound is false. It is 0 unless the proof is randomized.
    objective_ : float
        The averaged loss plus the penalty.
    converged_ : bool
        If not, `fit` has warned with `ConvergenceWarning`.
    warnings_ : list of FitWarning
        All that the library found to warn of.
    n_iter_ : int
        Iterations of the last fit, at least 1. It is 0 for a model that was not fitted in Python.
    kappa_ : float or None
        The κ of Huber's loss.
    cv_results_ : dict of ndarray
        For each candidate: "alpha", "lambda", "relaxed", "rank", "score" (the mean held-out loss),
        "standard_error" and "converged". They are empty if nothing was cross-validated. A rank is -1
        where the fit to all the data did not converge.""",
}
POINT_TYPES = {
    "lambda": float,
    "relaxed": bool,
    "rank": int,
    "score": float,
    "standard_error": float,
    "converged": bool,
}

Class = TypeVar("Class", bound=type)


def documented(cls: Class) -> Class:
    for mark, text in SHARED_DOCS.items():
        # Python 3.13 strips the indentation of docstrings.
        is_indented = f"    {mark}" in (cls.__doc__ or "")
        cls.__doc__ = (cls.__doc__ or "").replace(mark, text if is_indented else text.replace("\n    ", "\n"))
    return cls


class Posed(NamedTuple):
    """Data that the library has taken."""

    problem: _core.Problem
    # λ = alpha × weight.
    weight: float
    # The y of each sample, for a splitter.
    targets: Floats
    # The number of values in the data.
    size: int
    names: Names
    # For a completion, the row of each sample, and the number of rows.
    rows: tuple[Indices, int] | None = None


@dataclass(kw_only=True, eq=False, repr=False)
class CrossValidated(Stored):
    """What every estimator has, whether or not the user may set its penalty."""

    cv: Any = 5
    tol: float = 1e-8
    max_iter: int = 5000
    n_jobs: int | None = None
    random_state: Any = 0

    _has_classes: ClassVar[bool] = False
    # Whether the library takes fewer folds where there are few samples.
    _lowers_folds: ClassVar[bool] = False

    def get_metadata_routing(self) -> Any:
        """Asks for `groups` if, and only if, `cv` is a splitter that uses them. `set_fit_request` overrides that."""
        routing = super().get_metadata_routing()
        if routing.fit.requests.get("groups", False) is None:
            uses_groups = bool(get_routing_for_object(self.cv).consumes("split", ["groups"]))
            routing.fit.add_request(param="groups", alias=uses_groups)
        return routing

    def _run(self) -> Run:
        return Run(
            positive(self.tol, "tol"), count(self.max_iter, "max_iter", 1), threads(self.n_jobs), usable_memory()
        )

    def _folds(self, targets: Floats, groups: Any, rows: tuple[Indices, int] | None = None) -> Folds:
        n = len(targets)
        if self.cv is None or isinstance(self.cv, Integral):
            folds = count(5 if self.cv is None else self.cv, "cv", 2)
            if groups is not None:
                raise ValueError("groups needs a splitter such as GroupKFold as cv")
            if n < (2 if self._lowers_folds else folds):
                raise ValueError(f"there is too little data for {folds} folds: n_samples={n}")
            seed = self.random_state
            if not isinstance(seed, Integral):
                seed = check_random_state(seed).randint(2**31 - 1)
            return folds, count(seed, "random_state")
        if rows is not None:
            return _splits.of_cells(self.cv, targets, groups, *rows)
        return _splits.of_samples(self.cv, targets, groups, has_classes=self._has_classes)

    def _keep(self, fit: dict[str, Any]) -> None:
        """Sets the attributes that come from a fit, whether it is new or was loaded."""
        self.rank_ = fit["rank"]
        self.rank_bound_ = fit["rank_bound"]
        self.failure_probability_ = fit["failure_probability"]
        self.converged_ = fit["converged"]
        self.n_iter_ = max(fit["iterations"], 1)

    def _keep_warnings(self, names: Names, found: Iterable[dict[str, Any]]) -> None:
        self.warnings_ = typed(found, names)
        self._raise(self.warnings_)

    def _warn(self, names: Names, found: Iterable[dict[str, Any]]) -> None:
        self._raise(typed(found, names))

    def _raise(self, warnings: list[FitWarning]) -> None:
        """Raises the warnings that do not question what the user chose."""
        is_kappa_chosen = getattr(self, "kappa", None) != DEFAULT_KAPPA
        for warning in warnings:
            if not (warning.kind == "kappa-out-of-scale" and is_kappa_chosen):
                warn(warning)


@dataclass(kw_only=True, eq=False, repr=False)
class Estimator(CrossValidated):
    alpha: float | None = None
    rank: int | None = None
    relax: bool | float = False
    fit_intercept: bool = True
    alphas: Any = None
    min_ratio: float | None = None
    max_rank: int | None = None
    choose: str = "min"

    def _options(self, loss: Any, kappa: Any, standardize: Any) -> Options:
        return Options(
            loss=choice(loss, "loss", LOSSES),
            kappa=None if isinstance(kappa, str) and kappa == "auto" else positive(kappa, "kappa"),
            intercept=flag(self.fit_intercept, "fit_intercept"),
            standardize=flag(standardize, "standardize"),
        )

    def _lambdas(self, posed: Posed) -> Lambdas:
        min_ratio = None if self.min_ratio is None else positive(self.min_ratio, "min_ratio")
        if self.alphas is None or np.isscalar(self.alphas):
            return Lambdas(None, None if self.alphas is None else count(self.alphas, "alphas", 1), min_ratio)
        return Lambdas(floats(self.alphas, "alphas").ravel() * posed.weight, None, min_ratio)

    def _plan(self, posed: Posed, groups: Any) -> Plan:
        if self.alpha is not None and self.rank is not None:
            raise ValueError("give alpha or rank, not both")
        is_switch = isinstance(self.relax, bool | np.bool_)
        share = None if is_switch else positive(self.relax, "relax")
        is_tuned = self.alpha is None and self.rank is None
        if self.max_rank is not None and not is_tuned:
            raise ValueError("max_rank limits cross-validation, so it cannot go with alpha or rank")
        return Plan(
            penalty=None if self.alpha is None else positive(self.alpha, "alpha") * posed.weight,
            rank=None if self.rank is None else count(self.rank, "rank"),
            relax=bool(self.relax),
            share=share,
            folds=self._folds(posed.targets, groups, posed.rows) if is_tuned or (is_switch and self.relax) else [],
            lambdas=self._lambdas(posed),
            max_rank=None if self.max_rank is None else count(self.max_rank, "max_rank"),
            one_standard_error=choice(self.choose, "choose", ("min", "1se")) == "1se",
            polish=posed.size <= SMALL,
        )

    def _estimate(self, posed: Posed, groups: Any) -> None:
        """Chooses the penalty, fits, and sets the attributes."""
        found = posed.problem.estimate(self._plan(posed, groups), self._run())
        fit = found["fit"]
        self._model = found["model"]
        self.kappa_ = posed.problem.kappa
        self._keep_penalty(fit, posed.weight)
        self._keep_scores({key: [point[key] for point in found["points"]] for key in POINT_TYPES}, posed.weight)
        self._keep(fit)
        self._note_coefficients()
        self._keep_warnings(posed.names, fit["warnings"])

    def _keep_penalty(self, fit: dict[str, Any], weight: float) -> None:
        """Sets the attributes that are averaged over the samples, whose total weight is given."""
        self.lambda_ = fit["lambda"]
        self.alpha_ = fit["lambda"] / weight
        self.dual_gap_ = fit["gap"] / weight if fit["relaxed_from"] is None else np.nan
        self.objective_ = fit["objective"] / weight

    def _keep_scores(self, scores: dict[str, Any], weight: float) -> None:
        results: dict[str, Any] = {key: np.array(scores.get(key, []), kind) for key, kind in POINT_TYPES.items()}
        self.cv_results_ = {"alpha": results["lambda"] / weight, **results}

    def _keep(self, fit: dict[str, Any]) -> None:
        super()._keep(fit)
        self.singular_values_ = fit["singular_values"][: fit["rank"]]

    def _description(self) -> dict[str, Any]:
        return super()._description() | {"scores": {key: self.cv_results_[key] for key in POINT_TYPES}}

    def _restore(self, contents: Contents, description: dict[str, Any]) -> None:
        fit = contents.fit()
        weight = contents.settings.get("total_weight", np.nan)
        self.kappa_ = contents.settings["kappa"]
        self._keep_penalty(fit, weight)
        self._keep_scores(description.get("scores", {}), weight)
        self._keep(fit)
        super()._restore(contents, description)


def covariate_names_in(contents: Contents, first: int = 0) -> list[str] | None:
    """The names of a model's covariates from the `first` on, if all of those have one."""
    names = contents.covariate_names()[first:]
    return names if names and all(names) else None
