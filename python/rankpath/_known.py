"""The known parts of η: an offset, and covariates."""

from typing import Any, NamedTuple

import numpy as np

from . import _data
from ._arguments import Floats


class Known(NamedTuple):
    """Each has an entry, or a row, for each sample."""

    offset: Floats | None
    covariates: Floats


def of_samples(n: int, covariates: Any, offset: Any, responses: int = 1) -> Known:
    """With several responses, the offset has a column for each."""
    z = np.empty((n, 0)) if covariates is None else _data.floats(covariates, "covariates")
    z = z.reshape(len(z), -1) if z.ndim != 2 else z
    if len(z) != n:
        raise ValueError(f"covariates must have a row for each of the {n} samples, but has shape {z.shape}")
    if offset is None:
        return Known(None, z)
    own = _data.floats(np.full(n, offset) if np.isscalar(offset) else offset, "offset")
    if own.shape not in ((n,), (n, 1), (n, responses)):
        each = f" or {(n, responses)}" if responses > 1 else ""
        raise ValueError(f"offset must have shape {(n,)}{each}, not {own.shape}")
    return Known(np.broadcast_to(own.reshape(n, -1), (n, responses)).ravel(), z)


def is_for_matrix(values: Any, shape: tuple[int, int]) -> bool:
    return bool(np.shape(values)[:2] == shape)


def of_cells(shape: tuple[int, int], cells: tuple[Any, Any], covariates: Any, offset: Any) -> Known:
    """For the listed cells, from values for those cells or for all the matrix."""

    def listed(values: Any, name: str) -> Any:
        if not is_for_matrix(values, shape):
            return values
        return _data.floats(values, name, allow_nd=True, ensure_all_finite="allow-nan")[cells]

    z, own = listed(covariates, "covariates"), listed(offset, "offset")
    for name, values in (("covariates", z), ("offset", own)):
        if np.ndim(values) > 0 and len(values) != len(cells[0]):
            raise ValueError(
                f"{name} must be given for the whole matrix, of shape {shape}, or for each of its {len(cells[0])} "
                f"cells that count here, but has shape {np.shape(values)}"
            )
    return of_samples(len(cells[0]), z, own)


def names_of(covariates: Any, count: int) -> list[str]:
    return _data.column_names(covariates) or [f"column {place} of covariates" for place in range(count)]


def check(model: Any, known: Known, needed: int) -> None:
    """Refuses new samples whose offset and covariates are not those of `fit`."""
    # A model that an earlier release pickled has no offset.
    if getattr(model, "_has_offset", False) != (known.offset is not None):
        has = "without an offset, but one was given" if known.offset is not None else "with an offset, so it needs one"
        raise ValueError(f"the model was fitted {has}")
    if (given := known.covariates.shape[1]) != needed:
        raise ValueError(f"covariates must have shape (n, {needed}), as in fit, but {given or 'none'} were given")
