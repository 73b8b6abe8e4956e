"""The arguments of the extension module, and checks of what users pass for them."""

import os
import sys
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import NDArray
from sklearn.utils import check_scalar

Floats = NDArray[np.float64]
Indices = NDArray[np.uintp]
Cells = tuple[Indices, Indices, Floats]
# A column's places in the matrix, its levels, and its range.
Coding = tuple[list[int], list[float], list[float] | None]
Folds = tuple[int, int] | list[tuple[Indices, Indices]]


class Run(NamedTuple):
    tol: float
    max_iter: int
    threads: int
    memory: float


class Model(NamedTuple):
    loss: str
    kappa: float | None
    intercept: bool
    weights: Floats | None
    offset: Floats | None
    covariates: Floats | None
    standardize: bool


class Effects(NamedTuple):
    rows: bool
    columns: bool
    ridge: float | None
    balance: float
    proof: str


class Lambdas(NamedTuple):
    given: Floats | None
    points: int | None
    min_ratio: float | None


class Plan(NamedTuple):
    penalty: float | None
    rank: int | None
    relax: bool
    share: float | None
    folds: Folds
    lambdas: Lambdas
    max_rank: int | None
    one_standard_error: bool
    polish: bool


class Search(NamedTuple):
    level_columns: list[int] | None
    folds: Folds
    clip: bool


class Errors(NamedTuple):
    quantiles: Floats
    column_scales: Floats
    row_inflation: list[float]
    range: list[float] | None


class Columns(NamedTuple):
    singular_values: Floats
    v: Floats
    baselines: Floats
    penalty: float
    loss: str
    kappa: float
    has_row_effects: bool
    row_penalty: tuple[float, float, float, float]
    scales: Floats


def count(value: Any, name: str, least: int = 0) -> int:
    return int(check_scalar(value, name, Integral, min_val=least, max_val=2**32 - 1))


def positive(value: Any, name: str) -> float:
    if not 0 < check_scalar(value, name, Real) < np.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")
    return float(value)


def within(value: Any, name: str, most: float) -> float:
    if not 0 <= check_scalar(value, name, Real) <= most:
        raise ValueError(f"{name} must be from 0 to {most:g}, not {value}")
    return float(value)


def flag(value: Any, name: str) -> bool:
    return bool(check_scalar(value, name, (bool, np.bool_)))


def choice(value: Any, name: str, allowed: tuple[str | None, ...]) -> str:
    if not isinstance(value, str | None) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}")
    return str(value)


def indices(values: Any, name: str, size: int) -> Indices:
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise TypeError(f"{name} must be a list of integers")
    if array.size and not 0 <= array.min() <= array.max() < size:
        raise ValueError(f"{name} must lie from 0 to {size - 1}")
    return array.astype(np.uintp)


def threads(n_jobs: Any) -> int:
    """0 leaves it to the library: all cores, or `RAYON_NUM_THREADS`."""
    return 0 if n_jobs is None else min(effective_n_jobs(check_scalar(n_jobs, "n_jobs", Integral)), 1024)


def usable_memory() -> float:
    """In bytes: the machine's memory, or what a limit such as `ulimit -v` leaves to this process if that is less."""
    try:
        installed = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, ValueError):
        return np.inf
    return min(installed, _unused_address_space())


def _unused_address_space() -> float:
    if sys.platform != "linux":
        return np.inf
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    if limit == resource.RLIM_INFINITY:
        return np.inf
    with open("/proc/self/statm", encoding="ascii") as sizes:
        used = int(sizes.read().split()[0]) * resource.getpagesize()
    return float(max(limit - used, 1))
