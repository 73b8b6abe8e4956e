"""Ids, levels and classes as the library takes them: each a text, and the name of a type."""

import datetime
from collections.abc import Mapping, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ._arguments import Indices, Label


class Coded(NamedTuple):
    """Some values, with each distinct one listed once."""

    distinct: list[Any]
    labels: list[Label]
    # For each value, its place among the distinct ones.
    codes: Indices

    def sorted(self) -> "Coded":
        """The same values, with the distinct ones in the order of their labels."""
        order = sorted(range(len(self.labels)), key=self.labels.__getitem__)
        places = np.argsort(order).astype(np.uintp)
        return Coded([self.distinct[k] for k in order], [self.labels[k] for k in order], places[self.codes])


class Labeller:
    """Gives labels to values.

    Text, numbers, truths and moments each have one spelling. Any other value, such as a pair, is spelled as it
    prints, which may differ between equal values, or be the same for unequal ones. So `others` keeps its first label.
    """

    def __init__(self, others: Mapping[Any, str] | None = None) -> None:
        self.others = dict(others or {})
        self._taken = set(self.others.values())

    def label(self, value: Any) -> Label:
        return _usual_label(value) or (self._other_text(value), "other")

    def _other_text(self, value: Any) -> str:
        if value not in self.others:
            text = spelling(value)
            if text in self._taken:
                text += f" #{len(self._taken)}"
            self.others[value] = text
            self._taken.add(text)
        return self.others[value]

    def coded(self, values: Sequence[Any]) -> Coded:
        """The distinct values keep the order in which they come. Those with one label, such as 7 and 7.0, are one."""
        distinct: list[Any] = []
        code_of_label: dict[Label, int] = {}
        code_of_value = {}
        for value in dict.fromkeys(values):
            label = self.label(value)
            if label not in code_of_label:
                code_of_label[label] = len(distinct)
                distinct.append(value)
            code_of_value[value] = code_of_label[label]
        codes = np.fromiter(map(code_of_value.__getitem__, values), np.uintp, len(values))
        return Coded(distinct, list(code_of_label), codes)


def _usual_label(value: Any) -> Label | None:
    if isinstance(value, str):
        # An enum of strings has a `str` of its own, and NumPy's files cannot end a text in NUL.
        return str.__str__(value).replace("\0", "\N{SYMBOL FOR NULL}"), "text"
    if isinstance(value, bool | np.bool_):
        return str(bool(value)), "truth"
    if is_number(value):
        return spelling(value), "number"
    moment = _moment(value)
    return None if moment is None else (moment, "moment")


def is_number(value: Any) -> bool:
    return isinstance(value, int | float | Real | Decimal) and not isinstance(value, bool | np.timedelta64)


def spelling(value: Any) -> str:
    """The value as a file of text has it. A whole number has no decimal point."""
    if is_number(value):
        return str(int(value)) if value % 1 == 0 else repr(float(value))
    if isinstance(value, tuple):
        return f"({', '.join(repr(str(part)) if isinstance(part, str) else spelling(part) for part in value)})"
    if isinstance(value, np.timedelta64 | datetime.timedelta):
        seconds = value.total_seconds() if isinstance(value, datetime.timedelta) else value / np.timedelta64(1, "s")
        return f"{spelling(seconds)} seconds"
    return str(value)


def _moment(value: Any) -> str | None:
    """A date or a time in UTC, with no more digits than it needs; or None for anything else."""
    if hasattr(value, "to_datetime64"):
        value = value.to_datetime64()
    elif isinstance(value, datetime.datetime) and value.tzinfo is not None:
        value = value.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    if not isinstance(value, np.datetime64 | datetime.date):
        return None
    exact = np.datetime64(value)
    for unit in ("D", "s"):
        rounded = exact.astype(f"datetime64[{unit}]")
        if rounded == exact:
            return str(rounded).replace("T", " ")
    return str(exact).replace("T", " ").rstrip("0")


def values_of(labels: Sequence[Label]) -> list[Any]:
    """The values that stored labels stand for.

    Those of the command line have no type. They become whole numbers, or truths, if all of them spell one.
    """
    texts = [text for text, _ in labels]
    if any(type_name != "untyped" for _, type_name in labels):
        return [_value_of(text, type_name) for text, type_name in labels]
    if all(map(_spells_whole_number, texts)):
        return [int(text) for text in texts]
    if sorted(text.lower() for text in texts) in (["false", "true"], ["false"], ["true"]):
        return [text.lower() == "true" for text in texts]
    return list(texts)


def _value_of(text: str, type_name: str) -> Any:
    if type_name == "number":
        return int(text) if _spells_whole_number(text) else float(text)
    if type_name == "truth":
        return text.lower() == "true"
    return np.datetime64(text) if type_name == "moment" else text


def _spells_whole_number(text: str) -> bool:
    """007 does not, since the number would lose its zeros."""
    return text.isascii() and text.removeprefix("-").isdigit() and str(int(text)) == text


def names(texts: Sequence[str] | None) -> list[Label] | None:
    """The names of a frame's columns as labels, unless one of them is repeated."""
    if texts is None or len(set(texts)) < len(texts):
        return None
    return [(str(text), "untyped") for text in texts]
