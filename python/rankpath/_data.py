"""Arrays, frames and sparse matrices as the extension module takes them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from ._arguments import Cells, Floats, Known

# Values converted at a time, so that no second copy of X is ever whole.
BLOCK = 1 << 18


def unmasked(values: Any) -> Any:
    """NumPy would read the numbers under a mask as data."""
    return values.astype(np.float64).filled(np.nan) if np.ma.is_masked(values) else values


def required(y: Any) -> Any:
    if y is None:
        raise ValueError("this estimator requires y to be passed, but the target y is None")
    return y


def floats(values: Any, name: str, **options: Any) -> Floats:
    options = {"ensure_2d": False, "dtype": np.float64, "input_name": name, **options}
    array: Floats = np.require(check_array(unmasked(values), **options), requirements="A")
    return array


def is_frame(values: Any) -> bool:
    return hasattr(values, "columns") and len(getattr(values, "shape", ())) == 2


def column_names(values: Any) -> list[str] | None:
    """The column names of a frame of any library, or the name of a series. They count only if some are text."""
    if is_frame(values):
        names = list(values.column_names if "column_names" in dir(type(values)) else values.columns)
    else:
        names = [getattr(values, "name", None)]
    return [str(name) for name in names] if any(isinstance(name, str) and name for name in names) else None


def check_names(values: Any, known: list[str] | None, what: str) -> None:
    """Refuses columns that are named, but not as they were in `fit`."""
    names = column_names(values)
    if known is not None and names is not None and names != known:
        raise ValueError(f"{what} must have the columns {known} in that order, as in fit, but has {names}")


def samples(estimator: Any, X: Any, *, reset: bool, allow_nd: bool) -> Any:
    """X as an array or a pandas frame, not yet converted. Its width and column names are recorded or checked."""
    given = X
    if np.ma.is_masked(X):
        X = unmasked(X)
    elif not (hasattr(X, "iloc") and X.ndim == 2 and X.size):
        X = check_array(X, estimator=estimator, ensure_all_finite=False, allow_nd=allow_nd)
    validate_data(estimator, given if is_frame(given) else X, reset=reset, skip_check_array=True)
    return X


def blocks(X: Any) -> Iterator[Floats]:
    """Consecutive samples, one to a row."""
    rows = X.iloc if hasattr(X, "iloc") else X
    step = max(1, BLOCK * len(X) // max(X.size, 1))
    for start in range(0, len(X), step):
        block = rows[start : start + step]
        if rows is not X or block.dtype.kind not in "fiub":
            block = floats(block, "X", allow_nd=True, ensure_all_finite=False)
        yield np.require(block, np.float64, ["C", "A"]).reshape(len(block), -1)


def batches(X: Any, known: Known, entries: Any = slice(None)) -> Iterator[tuple[Floats, Known]]:
    """Consecutive new samples, each batch as a flat block of these entries with its known parts."""
    start = 0
    for block in blocks(X):
        finite = floats(block, "X")
        yield finite[:, entries].ravel(), known.part(len(X), slice(start, start + len(block)))
        start += len(block)


def weights(given: Any, shape: tuple[int, ...], name: str = "sample_weight") -> Floats | None:
    if given is None:
        return None
    array = floats(np.full(shape, given) if np.isscalar(given) else given, name, ensure_non_negative=True)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
    if not array.any():
        raise ValueError(f"{name} must not be all zero")
    return array


def total_weight(weights: Floats | None, count: int) -> float:
    """The factor that takes alpha to λ."""
    return count if weights is None else weights.sum()


def incomplete(estimator: Any, X: Any, *, reset: bool) -> Any:
    """A float array with NaN in its gaps, or a sparse matrix in coordinates."""
    if not sparse.issparse(X):
        return validate_data(estimator, unmasked(X), reset=reset, dtype=np.float64, ensure_all_finite="allow-nan")
    if X.format in ("bsr", "dia"):
        raise TypeError(f"a sparse matrix in {X.format} format is padded with zeros, which would count as observed")
    # A change of type through SciPy would add up repeated cells.
    return validate_data(estimator, X.tocoo(), reset=reset, accept_sparse="coo", ensure_all_finite="allow-nan")


def observed(X: Any) -> Cells:
    """The observed cells of a matrix that `incomplete` gave, row by row."""
    if sparse.issparse(X):
        order = np.lexsort((X.col, X.row))
        order = order[~np.isnan(X.data[order])]
        rows, columns, values = X.row[order], X.col[order], X.data[order]
    else:
        rows, columns = np.nonzero(~np.isnan(X))
        values = X[rows, columns]
    return rows.astype(np.uintp), columns.astype(np.uintp), values.astype(np.float64)
