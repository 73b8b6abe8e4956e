"""Finds ids and levels among those of training, whatever type a reader of files gave them."""

import datetime
from collections.abc import Callable, Hashable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

UNKNOWN = -1


def codes_of_ids(ids: Sequence[Any], known: Mapping[Any, int]) -> list[int]:
    """One moment is one id, in any type, unit or time zone. 7 and "7" are two."""
    return _codes(ids, known, _moment)


def codes_of_levels(levels: Sequence[Any], known: Mapping[Any, int]) -> list[int]:
    """1, 1.0 and "1" are one level, since a reader's type for a column depends on what else the batch holds."""
    return _codes(levels, known, lambda level: _moment(level) or spelling(level))


def _codes(values: Sequence[Any], known: Mapping[Any, int], key_of: Callable[[Any], Hashable | None]) -> list[int]:
    """A value that is not known as it stands is looked for by its key, if it has one."""
    codes = [known.get(value, UNKNOWN) for value in values]
    keys = {place: key_of(values[place]) for place, code in enumerate(codes) if code == UNKNOWN}
    if any(key is not None for key in keys.values()):
        by_key = {key_of(value): code for value, code in known.items()}
        by_key.pop(None, None)
        for place, key in keys.items():
            codes[place] = by_key.get(key, UNKNOWN)
    return codes


def spelling(level: Any) -> str:
    """The level as a file of text has it."""
    is_whole = isinstance(level, Real) and not isinstance(level, bool) and level % 1 == 0
    return str(int(level)) if is_whole else str(level)


def _moment(value: Any) -> tuple[int, int] | None:
    """The seconds since 1970 in UTC and the nanoseconds beyond them, or None for anything but a date or a time."""
    if hasattr(value, "to_datetime64"):
        value = value.to_datetime64()
    elif isinstance(value, datetime.datetime) and value.tzinfo is not None:
        value = value.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    if not isinstance(value, np.datetime64 | datetime.date):
        return None
    exact = np.datetime64(value)
    if np.isnat(exact):
        return None
    second = exact.astype("datetime64[s]")
    return int(second.astype(np.int64)), int((exact - second) / np.timedelta64(1, "ns"))
