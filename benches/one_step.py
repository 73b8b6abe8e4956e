"""Compare LowRankImputer and CompletionRegressor with their peers, in one run, with a fifth of the cells hidden."""

import argparse
import functools
import statistics
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import threadpoolctl
from sklearn import datasets

import peers
import rankpath
from peers import Array

HIDDEN = 0.2


def rmse(errors: Array) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def verdict(value: float, most: float) -> str:
    return f"{value:.3g} (≤ {most}, {'met' if value <= most else 'MISSED'})"


def at_better_threads(peer: Callable[[], tuple[float, Array]]) -> tuple[float, Array]:
    """The peer's seconds and result, on one thread or on all, whichever is faster."""
    with threadpoolctl.threadpool_limits(1):
        on_one_thread = peer()
    on_all_threads = peer()
    return min(on_one_thread, on_all_threads, key=lambda run: run[0])


def compare_table(name: str, whole: Array, seeds: int) -> tuple[float, float]:
    """Prints and returns our error and our time over the peer's, as geometric means over the seeds."""
    runs = []
    for seed in range(seeds):
        hidden = np.random.default_rng(seed).random(whole.shape) < HIDDEN
        gaps = np.where(hidden, np.nan, whole)
        their_seconds, theirs = at_better_threads(functools.partial(peers.table, gaps))
        began = time.perf_counter()
        ours = rankpath.LowRankImputer().fit_transform(gaps)
        seconds = time.perf_counter() - began
        scales = whole.std(axis=0)
        their_error = rmse(((theirs - whole) / scales)[hidden])
        error = rmse(((ours - whole) / scales)[hidden])
        runs.append([their_error, error, their_seconds, seconds])
    their_error, error, their_seconds, seconds = map(statistics.geometric_mean, zip(*runs, strict=True))
    error_ratio = error / their_error
    time_ratio = seconds / their_seconds
    size = f"{whole.shape[0]} × {whole.shape[1]}"
    print(f"| {name}, {size} | {their_error:.3f} | {error_ratio:.3f} | {their_seconds:.2g} s | {time_ratio:.2g} |")
    return error_ratio, time_ratio


def compare_tables(folder: Path | None, seeds: int) -> None:
    names = ("wine", "breast_cancer", "diabetes", "iris")
    tables = {name: getattr(datasets, f"load_{name}")().data for name in names}
    digits = datasets.load_digits().data[:600]
    exercise = datasets.load_linnerud()
    others = {"digits": digits[:, digits.std(axis=0) > 1], "linnerud": np.hstack([exercise.data, exercise.target])}
    if folder:
        yeast = np.load(folder / "yeast.npz")
        air = np.load(folder / "airquality.npz")
        days = np.full(air["shape"], np.nan)
        days[air["row"], air["col"]] = air["value"]
        tables["yeast's Y"] = yeast["Y"]
        others["yeast's X"] = yeast["X"]
        others["airquality's whole days"] = days[~np.isnan(days).any(axis=1)]
        others["prop99"] = np.load(folder / "prop99.npz")["full"]
    print("| table | `IterativeImputer`'s RMSE | ours over that | its time | ours over that |\n|---|---|---|---|---|")
    ratios = [compare_table(name, whole, seeds) for name, whole in tables.items()]
    error, seconds = map(statistics.geometric_mean, zip(*ratios, strict=True))
    print(f"| geometric mean of those | | {verdict(error, 0.97)} | | {verdict(seconds, 1.5)} |")
    for name, whole in others.items():
        compare_table(name, whole, seeds)


def compare_ratings(source: Path, seeds: int) -> None:
    data = np.load(source)
    cells = np.column_stack([data["row"], data["col"]])
    y = data["value"].astype(float)
    print("\n| seed | Surprise's RMSE | ours over that | its time | ours over that | 90% intervals cover |")
    print("|---|---|---|---|---|---|")
    for seed in range(seeds):
        hidden = np.random.default_rng(seed).random(len(y)) < HIDDEN
        rows, columns = cells[~hidden].T
        wanted = cells[hidden]
        their_seconds, theirs = peers.ratings((rows, columns, y[~hidden]), (wanted[:, 0], wanted[:, 1]))
        began = time.perf_counter()
        model = rankpath.CompletionRegressor().fit(cells[~hidden], y[~hidden])
        seconds = time.perf_counter() - began
        their_error = rmse(theirs - y[hidden])
        lower, upper = model.predict_interval(wanted, 0.9)
        covered = np.mean((lower <= y[hidden]) & (y[hidden] <= upper))
        error = verdict(rmse(model.predict(wanted) - y[hidden]) / their_error, 0.995)
        coverage = f"{covered:.1%} (88% to 93%, {'met' if 0.88 <= covered <= 0.93 else 'MISSED'})"
        times = f"{their_seconds:.2g} s | {verdict(seconds / their_seconds, 8)}"
        print(f"| {seed} | {their_error:.4f} | {error} | {times} | {coverage} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    files = "movielens_small.npz, yeast.npz, airquality.npz and prop99.npz"
    parser.add_argument("--public", type=Path, help=f"also use {files} in this folder")
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    compare_tables(arguments.public, arguments.seeds)
    if arguments.public:
        compare_ratings(arguments.public / "movielens_small.npz", arguments.seeds)


if __name__ == "__main__":
    main()
