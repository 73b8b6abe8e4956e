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


def worded(own: dict[str, Any], names: Names) -> str:
    text = own["message"]
    if own["kind"] == "minimum-at-smallest-lambda":
        text = "the best alpha is the smallest that was tried"
    if (known := names.get(own["of"])) is not None:
        text += ", that is " + ", ".join(repr(str(known[index])) for index in own["indices"][:NAMES_SHOWN])
    return f"{text}; {own['cure']}" if own["cure"] else str(text)


def typed(found: Iterable[dict[str, Any]], names: Names) -> list[FitWarning]:
    """The first of each kind, and for each of rows and columns."""
    distinct: dict[tuple[str, str], FitWarning] = {}
    for own in found:
        warning = (NotConvergedWarning if own["kind"] in NOT_CONVERGED else FitWarning)(worded(own, names))
        warning.kind = own["kind"]
        distinct.setdefault((own["kind"], own["of"]), warning)
    return list(distinct.values())


def warn(warning: Warning) -> None:
    """Points at the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)
