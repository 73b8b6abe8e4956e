"""The arguments of the extension module, and checks of what users pass for them."""

import os
import sys
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np
from joblib import effective_n_jobs
from numpy.typing import NDArray
from sklearn.utils import check_scalar

Floats = NDArray[np.float64]
Indices = NDArray[np.uintp]
# The rows, the columns and the values of some cells.
Cells = tuple[Indices, Indices, Floats]
# An id, a level or a class: its text, and the name of its type.
Label = tuple[str, str]
# A count and a seed, or a list of training and scored samples.
Folds = tuple[int, int] | list[tuple[Indices, Indices]]


class Run(NamedTuple):
    tol: float
    max_iter: int
    threads: int
    memory: float


class Options(NamedTuple):
    """The options of a problem. A κ or a ridge that is None is taken from the data."""

    loss: str = "ls"
    kappa: float | None = None
    intercept: bool = False
    standardize: bool = False
    row_effects: bool = False
    column_effects: bool = False
    effect_ridge: float | None = 0.0
    balance: float = 0.0
    proof: str = "auto"


class Covariate(NamedTuple):
    name: str
    # The number of each sample, or else the place of its level among the labels.
    values: Floats
    labels: list[Label] | None = None


class Known(NamedTuple):
    """The known parts of η. The offset is flat, with a value for each response of each sample."""

    offset: Floats | None = None
    covariates: Sequence[Covariate] = ()

    def part(self, count: int, samples: Any) -> "Known":
        """The known parts of some of `count` new samples, which a slice or an array of indices picks.

        The covariates lose their names, which the estimators have checked, and so go by their order.
        """
        offset = None if self.offset is None else self.offset.reshape(max(count, 1), -1)[samples].ravel()
        return Known(offset, [Covariate("", values[samples], labels) for _, values, labels in self.covariates])


class Extras(NamedTuple):
    """All the data of a problem besides X and y."""

    weights: Floats | None = None
    known: Known = Known()
    # The names of the rows of B, of its columns, and of its entries.
    row_names: list[Label] | None = None
    column_names: list[Label] | None = None
    entry_names: list[str] | None = None
    classes: list[Label] | None = None
    # For a table, the labels of each column that holds levels.
    levels: dict[int, list[Label]] | None = None


class Query(NamedTuple):
    """Cells that go with the model of a completion. NaN is a gap. Without ids, rows and columns go by position."""

    shape: tuple[int, int]
    cells: Cells
    known: Known = Known()
    row_ids: list[Label] | None = None
    column_ids: list[Label] | None = None
    levels: dict[int, list[Label]] | None = None
    interval_level: float | None = None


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
    folds: Folds
    clip: bool


class Errors(NamedTuple):
    """Only old pickles use this, and they find it by its name and its place here."""

    quantiles: Floats
    column_scales: Floats
    row_inflation: list[float]
    range: list[float] | None


class Columns(NamedTuple):
    """Only old pickles use this, and they find it by its name and its place here."""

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
