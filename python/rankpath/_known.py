"""The known parts of η: an offset, and covariates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _data, _frames
from ._arguments import Covariate, Floats, Known
from ._frames import Column
from ._labels import Labeller

# A covariate with more levels than this, and than a tenth of the samples, is surely a column of names.
MAX_LEVELS = 20


def of_samples(
    count: int, covariates: Any, offset: Any, *, responses: int = 1, has_levels: Sequence[bool] | None = None
) -> Known:
    """The known parts of so many samples. With several responses, the offset may have a column for each.

    For new samples, `has_levels` says of each of the model's covariates whether it holds levels.
    """
    found = _covariates(covariates, has_levels)
    if found and len(found[0].values) != count:
        raise ValueError(
            f"covariates must have a row for each of the {count} samples, but has shape {np.shape(covariates)}"
        )
    if has_levels is not None and len(found) != len(has_levels):
        given = len(found) or "none"
        raise ValueError(f"covariates must have shape (n, {len(has_levels)}), as in fit, but {given} were given")
    return Known(_offset(offset, count, responses), found)


def _offset(given: Any, count: int, responses: int) -> Floats | None:
    if given is None:
        return None
    offset = _data.floats(np.full(count, given) if np.isscalar(given) else given, "offset")
    if offset.shape not in ((count,), (count, 1), (count, responses)):
        each = f" or {(count, responses)}" if responses > 1 else ""
        raise ValueError(f"offset must have shape {(count,)}{each}, not {offset.shape}")
    return np.broadcast_to(offset.reshape(count, -1), (count, responses)).ravel()


def _covariates(given: Any, has_levels: Sequence[bool] | None) -> list[Covariate]:
    if given is None:
        return []
    needs_levels = _holds_text(given) if has_levels is None else any(has_levels)
    if needs_levels:
        columns = _frames.columns_of(_frames.as_table(given))
        if has_levels is None or len(has_levels) != len(columns):
            has_levels = [_holds_text(column.values) and column.holds_levels() for column in columns]
        return of_columns(columns, _data.column_names(given), has_levels, Labeller())
    numbers = _data.floats(given, "covariates")
    numbers = numbers if numbers.ndim == 2 else numbers.reshape(len(numbers), -1)
    names = _data.column_names(given) or [""] * numbers.shape[1]
    return [Covariate(name, values) for name, values in zip(names, numbers.T, strict=True)]


def _holds_text(values: Any) -> bool:
    """Whether any of the values is text that spells no number."""
    array = np.asarray(values)
    if array.dtype.kind not in "OSU":
        return False
    try:
        array.astype(np.float64)
    except (TypeError, ValueError):
        return any(isinstance(value, str) for value in array.flat)
    return False


def of_columns(
    columns: Sequence[Column], names: Sequence[str] | None, has_levels: Sequence[bool], labeller: Labeller
) -> list[Covariate]:
    """A covariate for each of some columns of a table."""
    covariates = []
    for column, name, holds_levels in zip(columns, names or [""] * len(columns), has_levels, strict=True):
        column.refuse_gaps()
        if holds_levels:
            coded = column.coded(labeller)
            covariates.append(Covariate(name, coded.codes.astype(np.float64), coded.labels))
        else:
            covariates.append(Covariate(name, column.numbers()))
    return covariates


def refuse_names(covariates: Sequence[Covariate]) -> None:
    """Refuses to fit a covariate whose levels seldom recur."""
    for place, (name, values, labels) in enumerate(covariates):
        if labels is not None and len(labels) > max(MAX_LEVELS, len(values) // 10):
            column = f"column {name!r}" if name else f"covariate {place} (counting from 0)"
            raise ValueError(f"{column} has {len(labels)} levels, too many for a covariate; leave it out")


def is_for_matrix(values: Any, shape: tuple[int, int]) -> bool:
    return bool(np.shape(values)[:2] == shape)


def of_cells(
    shape: tuple[int, int],
    places: tuple[Any, Any],
    covariates: Any,
    offset: Any,
    has_levels: Sequence[bool] | None = None,
) -> Known:
    """The known parts of the cells in these rows and columns, from values for those cells or for all the matrix."""
    count = len(places[0])

    def listed(values: Any, name: str) -> Any:
        if is_for_matrix(values, shape) and _holds_text(values):
            return np.asarray(values, object)[places]
        if is_for_matrix(values, shape):
            return _data.floats(values, name, allow_nd=True, ensure_all_finite="allow-nan")[places]
        if np.ndim(values) > 0 and len(values) != count:
            raise ValueError(
                f"{name} must be given for the whole matrix, of shape {shape}, or for each of its {count} "
                f"cells that count here, but has shape {np.shape(values)}"
            )
        return values

    return of_samples(count, listed(covariates, "covariates"), listed(offset, "offset"), has_levels=has_levels)
