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
    is_counted = groups is not None or isinstance(cv, PredefinedSplit) or not hasattr(cv, "split")
    if is_counted and row_count == cell_count and not np.array_equal(rows, np.arange(row_count)):
        raise ValueError(
            f"X has {row_count} rows and as many observed cells, so groups and splits could be of either; "
            "leave out the rows that have no observed cell"
        )
    if groups is not None and len(groups) not in (row_count, cell_count):
        raise ValueError(
            f"groups needs an entry for each of the {row_count} rows, or for each of the {cell_count} observed cells, "
            f"but has {len(groups)}"
        )
    if groups is not None and len(groups) == row_count:
        splits = of_samples(cv, np.zeros(row_count), groups)
    else:
        splits = of_samples(cv, values, groups, limit=row_count)
        # Splits are of whichever there are fewer of, if they stay within that number.
        reach = max((int(part.max(initial=0)) + 1 for split in splits for part in split), default=0)
        if not (reach <= row_count < cell_count or reach > cell_count):
            return splits

    def cells_in(chosen: Indices) -> Indices:
        return np.flatnonzero(np.isin(rows, chosen)).astype(np.uintp)

    return [(cells_in(train), cells_in(test)) for train, test in splits]
