"""The library's warnings, with the data's own names."""

import os
import sys
import warnings
from collections.abc import Iterable, Mapping, Sequence
from types import FrameType
from typing import Any

from sklearn.exceptions import ConvergenceWarning

NOT_CONVERGED = ("not-converged", "unreliable-scores", "relaxed-fits-passed-over")
NAMES_SHOWN = 12
# Notes on what a prediction is documented to do, which would be raised in every fold of a cross-validation.
ROUTINE_NOTES = ("new-rows", "unseen-rows", "unseen-columns", "ids-are-positions")

# For "column", "response" or "covariate", the name of each.
Names = Mapping[str, Sequence[str] | None]


class FitWarning(UserWarning):
    """Something that makes a result less useful than it looks.

    One about a solve that did not converge is a `ConvergenceWarning` too.

    Attributes
    ----------
    kind : str
        A name that never changes, such as "unobserved". docs/warnings.md lists them.
    """

    kind: str = ""


class NotConvergedWarning(FitWarning, ConvergenceWarning):
    pass


def warning_of(kind: str, message: str) -> FitWarning:
    warning = (NotConvergedWarning if kind in NOT_CONVERGED else FitWarning)(message)
    warning.kind = kind
    return warning


def worded(found: dict[str, Any], names: Names) -> str:
    """The message of one of the library's warnings, with the names that it is about and what to do."""
    text = found["message"]
    if found["kind"] == "minimum-at-smallest-lambda":
        text = "the best alpha is the smallest that was tried"
    if (known := names.get(found["of"])) is not None:
        text += ", that is " + ", ".join(repr(str(known[index])) for index in found["indices"][:NAMES_SHOWN])
    return f"{text}; {found['cure']}" if found["cure"] else str(text)


def typed(all_found: Iterable[dict[str, Any]], names: Names) -> list[FitWarning]:
    """The first warning of each kind, where those on rows and those on columns count as two kinds."""
    distinct: dict[tuple[str, str], FitWarning] = {}
    for found in all_found:
        distinct.setdefault((found["kind"], found["of"]), warning_of(found["kind"], worded(found, names)))
    return list(distinct.values())


def noted(result: dict[str, Any]) -> dict[str, Any]:
    """Raises a model's notes on how new data went with it, and returns the result that they came with."""
    for kind, message in dict.fromkeys(result["notes"]):
        if kind not in ROUTINE_NOTES:
            warn(warning_of(kind, message))
    return result


def warn(warning: Warning) -> None:
    """Points at the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
