"""The folds that a scikit-learn splitter, or a list of splits, stands for."""

from typing import Any

import numpy as np
from sklearn.model_selection import PredefinedSplit, check_cv

from ._arguments import Floats, Indices, indices

Splits = list[tuple[Indices, Indices]]


def of_samples(cv: Any, targets: Floats, groups: Any, *, has_classes: bool = False, limit: int = 0) -> Splits:
    """The indices are below the number of targets, or below `limit` if that is more."""
    splits = check_cv(cv, classifier=has_classes).split(np.empty((len(targets), 1)), targets, groups)
    limit = max(limit, len(targets))
    return [(indices(train, "a split", limit), indices(test, "a split", limit)) for train, test in splits]


def of_cells(cv: Any, values: Floats, groups: Any, rows: Indices, row_count: int) -> Splits:
    """For a completion, whose `groups` and splits may be of its rows or of its observed cells."""
    cell_count = len(values)
    labels = cv.test_fold if isinstance(cv, PredefinedSplit) else groups
    if labels is not None:
        if len(labels) not in (row_count, cell_count):
            raise ValueError(
                f"groups and test_fold need an entry for each of the {row_count} rows, or for each of the "
                f"{cell_count} observed cells, but there are {len(labels)}"
            )
        are_of_rows = are_rows(len(labels), rows, row_count)
        splits = of_samples(cv, np.zeros(row_count) if are_of_rows else values, groups)
    else:
        splits = of_samples(cv, values, None, limit=row_count)
        reach = max((int(part.max(initial=0)) + 1 for split in splits for part in split), default=0)
        is_made_of_cells = hasattr(cv, "split") and row_count >= cell_count >= reach
        are_of_rows = not is_made_of_cells and are_rows(reach, rows, row_count)
    if not are_of_rows:
        return splits

    def cells_in(chosen: Indices) -> Indices:
        return np.flatnonzero(np.isin(rows, chosen)).astype(np.uintp)

    return [(cells_in(train), cells_in(test)) for train, test in splits]


def are_rows(reach: int, rows: Indices, row_count: int) -> bool:
    """Whether indices below `reach` count rows, and not cells, each of which is in one of these `rows`."""
    cell_count = len(rows)
    if reach == row_count + 1 < cell_count:
        raise ValueError(f"a split lists {row_count}, but X has {row_count} rows, which count from 0")
    if reach == cell_count != row_count:
        return False
    if reach <= cell_count <= row_count and not np.array_equal(rows, np.arange(cell_count)):
        raise ValueError(
            f"X has {row_count} rows and only {cell_count} observed cells, so groups and splits could be of either; "
            "leave out the rows that have no observed cell"
        )
    return reach <= row_count
