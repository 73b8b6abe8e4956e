"""Plots, for which alone matplotlib is needed."""

from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from ._functions import Path

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes(ax: "Axes | None", alphas: Any, ranks: Any, label: str) -> "Axes":
    """With alpha below, and the rank above."""
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plots need matplotlib: pip install matplotlib") from error
        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(xlabel="alpha", ylabel=label, xscale="log" if np.all(alphas > 0) else "linear")
    step = 1 + len(alphas) // 12
    top = ax.secondary_xaxis("top")
    top.set_xticks(alphas[::step], [str(rank) if rank >= 0 else "?" for rank in ranks[::step]])
    top.minorticks_off()
    top.set_xlabel("rank")
    return ax


def plot_path(path: Path, ax: "Axes | None" = None) -> "Axes":
    """Draw the singular values against alpha.

    Parameters
    ----------
    path : Path
        The result of `path`.
    ax : matplotlib Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import numpy as np, rankpath
    >>> len(rankpath.plot_path(rankpath.path(np.diag([4.0, 2.0]), fit_intercept=False)).lines)
    2
    """
    ax = axes(ax, path.alphas, path.ranks, "singular value")
    ax.plot(path.alphas, path.singular_values, marker=".")
    return ax


def plot_cv(estimator: Any, ax: "Axes | None" = None) -> "Axes":
    """Draw the held-out loss against alpha, with standard errors and the choice.

    Parameters
    ----------
    estimator : fitted estimator
        One of rankpath's that has cross-validated.
    ax : matplotlib Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import numpy as np, rankpath
    >>> X = np.random.default_rng(0).normal(size=(50, 3, 4))
    >>> rankpath.plot_cv(rankpath.MatrixRegressor().fit(X, X[:, 0, 0])).get_xlabel()
    'alpha'
    """
    check_is_fitted(estimator)
    alphas, scores, errors, ranks, relaxed = (
        estimator.cv_results_[key] for key in ("alpha", "score", "standard_error", "rank", "relaxed")
    )
    if not len(alphas):
        raise ValueError("this estimator has not cross-validated; fit it without alpha and rank")
    ax = axes(ax, alphas[~relaxed], ranks[~relaxed], "held-out loss")
    ax.errorbar(alphas[~relaxed], scores[~relaxed], errors[~relaxed], marker=".", capsize=2, label="plain")
    if relaxed.any():
        ax.plot(alphas[relaxed], scores[relaxed], "x", label="relaxed")
    ax.axvline(estimator.alpha_, color="grey", linestyle="--", label=f"chosen: rank {estimator.rank_}")
    # A linear axis would hide the minimum.
    if 0 < 5 * scores.min() < scores.max():
        ax.set_yscale("log")
    ax.legend()
    return ax
