"""Choose the penalty in low-rank matrix recovery, with a certified rank."""

from ._completion import MatrixCompleter
from ._functions import Certificate, Path, Proof, Rule, certify, path, prove, published_rule, safe_rule, thresholds
from ._imputer import LowRankImputer
from ._loading import load
from ._plots import plot_cv, plot_path
from ._ratings import CompletionRegressor
from ._regression import MatrixClassifier, MatrixRegressor
from ._responses import MultiResponseRegressor
from ._warnings import FitWarning

__all__ = [
    "Certificate",
    "CompletionRegressor",
    "FitWarning",
    "LowRankImputer",
    "MatrixClassifier",
    "MatrixCompleter",
    "MatrixRegressor",
    "MultiResponseRegressor",
    "Path",
    "Proof",
    "Rule",
    "certify",
    "load",
    "path",
    "plot_cv",
    "plot_path",
    "prove",
    "published_rule",
    "safe_rule",
    "thresholds",
]
