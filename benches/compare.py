"""Time rankpath beside NumPy and CVXPY, in turn and in one run, and print Markdown tables.

rankpath is timed as a whole process. The baselines report their own time, without Python's start.
"""

import argparse
import functools
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import threadpoolctl

HERE = Path(__file__).parent
SWEEP_SEEDS = 60
# Samples and the side of B; the baseline's script and job; and the least ratio that is aimed at.
SIZES: list[tuple[int, int, list[object], float | None]] = [
    (2000, 64, ["numpy_baseline.py", "path"], 3),
    (5000, 64, ["numpy_baseline.py", "path"], 4),
    (20_000, 20, ["reduced_baselines.py", "tall"], 1),
    (100_000, 8, ["reduced_baselines.py", "tall"], 0.5),
    (500, 200, [], None),
]
# Cells, rows and columns.
COMPLETIONS = [(1_000_000, 6000, 4000), (10_000_000, 70_000, 10_000)]
# Cells, rows, columns and rank, for one fit. The second may take 20 times as long as the first, and 3 GB.
ONE_FITS = [(1_000_000, 10_000, 5000, 5), (10_000_000, 100_000, 50_000, 5)]
NETFLIX = (100_000_000, 480_000, 17_800, 10)
# A child's peak memory counts that of its parent, so a small process stands between.
PEAK_MEMORY = (
    "import resource, subprocess, sys;"
    "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def output_of(*command: object, threads: int | None = None) -> str:
    limit = {} if threads is None else {"OPENBLAS_NUM_THREADS": str(threads)}
    words = [str(word) for word in command]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, env=os.environ | limit).stdout


def baseline(job: str, argument: object, threads: int | None = None) -> float:
    return script("numpy_baseline.py", job, argument, threads=threads)


def script(name: str, *arguments: object, threads: int | None = None) -> float:
    return float(output_of(sys.executable, HERE / name, *arguments, threads=threads))


def medians(repeats: int, jobs: dict[str, Callable[[], float]]) -> dict[str, float]:
    rounds = [{name: job() for name, job in jobs.items()} for _ in range(repeats)]
    return {name: statistics.median(times[name] for times in rounds) for name in jobs}


def print_row(job: str, reference: float, ours: float, target: float | None) -> None:
    ratio = reference / ours
    goal = "" if target is None else f"≥ {target}×, {'met' if ratio >= target else 'MISSED'}"
    print(f"| {job} | {reference:.3g} s | {ours:.3g} s | {ratio:.3g}× | {goal} |", flush=True)


@dataclass
class Bench:
    program: Path
    scratch: Path
    repeats: int

    def seconds(self, *arguments: object) -> float:
        """Fails unless the program exits with 0, that is, unless every fit converged."""
        began = time.perf_counter()
        output_of(self.program, *arguments)
        return time.perf_counter() - began

    def seconds_and_megabytes(self, *arguments: object) -> tuple[float, float]:
        began = time.perf_counter()
        peak = int(output_of(sys.executable, "-c", PEAK_MEMORY, self.program, *arguments))
        seconds = time.perf_counter() - began
        bytes_per_unit = 1 if sys.platform == "darwin" else 1024
        return seconds, peak * bytes_per_unit / 1e6

    def against_better(self, reference: list[object], ours: list[object]) -> tuple[float, float]:
        """The times of a baseline script, at its better number of BLAS threads, and of rankpath."""
        name, *arguments = reference
        jobs: dict[str, Callable[[], float]] = {
            str(threads): functools.partial(script, str(name), *arguments, threads=threads)
            for threads in {1, os.cpu_count()}
        }
        times = medians(self.repeats, jobs | {"ours": lambda: self.seconds(*ours)})
        return min(times[threads] for threads in jobs), times["ours"]

    def triangle(self, n: int, side: int) -> Path:
        """Writes Gaussian samples, with a triangle for B whose rank is a third of the side."""
        rng = np.random.default_rng(0)
        data = self.scratch / "triangle.npz"
        x = rng.standard_normal((n, side, side))
        b = np.zeros((side, side))
        b[: side // 3, : side // 3] = np.tri(side // 3)
        np.savez(data, X=x, y=np.tensordot(x, b, 2) + rng.normal(0, np.sqrt(0.1), n))
        return data

    def simulated(self, spec: str) -> Path:
        data = self.scratch / f"{spec}.npz"
        self.seconds("simulate", spec, "--out", data)
        return data

    def paths(self) -> None:
        fig3 = self.simulated("fig3")
        fig5 = self.simulated("fig5")
        classes = self.scratch / "classes.npz"
        data = np.load(fig3)
        np.savez(classes, X=data["X"], y=data["y"] > 0)
        jobs: dict[str, Callable[[], float]] = {
            "one": lambda: baseline("path", fig3, 1),
            "all": lambda: baseline("path", fig3, os.cpu_count()),
            "path": lambda: self.seconds("path", fig3),
            "huber": lambda: self.seconds("path", fig5, "--loss", "huber"),
            "logistic": lambda: self.seconds("path", classes, "--loss", "logistic"),
            "squares": lambda: self.seconds("path", fig5),
            "reproduce": lambda: self.seconds("reproduce", "--out", self.scratch),
        }
        times = medians(self.repeats, jobs)
        times["numpy"] = min(times["one"], times["all"])
        print_row("`path` on Figure 3's data, against NumPy", times["numpy"], times["path"], 10)
        print_row("Huber `path` on Figure 5's data, against least squares", times["squares"], times["huber"], 0.5)
        print_row("logistic `path` on Figure 3's X, against least squares", times["path"], times["logistic"], 0.34)
        print_row("`reproduce`, against NumPy's one path", times["numpy"], times["reproduce"], 1)

    def centred_path(self, source: Path) -> None:
        data = np.load(source)
        centred = self.scratch / "centred.npz"
        np.savez(centred, X=data["X"] - data["X"].mean(axis=0), y=data["y"] - data["y"].mean())
        times = self.against_better(["numpy_baseline.py", "path", centred], ["path", centred])
        print_row(f"`path` on {source.name}, centred, against NumPy", *times, 10)

    def sizes(self) -> None:
        for n, side, reference, target in SIZES:
            if not reference:
                continue
            data = self.triangle(n, side)
            times = self.against_better([*reference, data], ["path", data])
            print_row(f"`path` at n = {n:,}, {side} × {side}, against NumPy", *times, target)
            if "tall" in reference:
                self.huber_paths(data)

    def huber_paths(self, data: Path) -> None:
        """Times Huber's loss at two values of κ, against least squares on the same data."""
        losses: dict[str, list[object]] = {
            "ls": [],
            "2.5": ["--loss", "huber", "--kappa", 2.5],
            "0.4": ["--loss", "huber", "--kappa", 0.4],
        }
        jobs: dict[str, Callable[[], float]] = {
            name: functools.partial(self.seconds, "path", data, *flags) for name, flags in losses.items()
        }
        times = medians(3 * self.repeats, jobs)
        for kappa in ("2.5", "0.4"):
            print_row(f"Huber `path` there, κ = {kappa}, against least squares", times["ls"], times[kappa], 0.2)

    def ratings_path(self, source: Path) -> None:
        data = np.load(source)
        centred = self.scratch / "ratings.npz"
        value = data["value"].astype(float)
        np.savez(centred, row=data["row"], col=data["col"], value=value - value.mean(), shape=data["shape"])
        unit, ours = self.against_better(
            ["completion_baseline.py", centred, 10, 0.15, 1e-6],
            ["path", centred, "--problem", "completion", "--points", 10, "--min-ratio", 0.15, "--tol", 1e-6],
        )
        print_row(f"completion `path` on {source.name}, centred, against SciPy", unit, ours, 15)
        for words, target in {"cv --effects both": 6, "select --effects both --rank 10": 18}.items():
            job = functools.partial(self.seconds, *words.split(), centred, "--problem", "completion")
            print_row(f"`{words}` there, against that path", unit, medians(self.repeats, {words: job})[words], target)

    def responses(self) -> None:
        rng = np.random.default_rng(0)
        data = self.scratch / "responses.npz"
        n, p, q = 10_000, 400, 200
        distances = np.abs(np.subtract.outer(np.arange(p), np.arange(p)))
        x = rng.standard_normal((n, p)) @ np.linalg.cholesky(0.8**distances).T
        b = rng.standard_normal((p, 10)) @ rng.standard_normal((10, q)) / np.sqrt(10 * p)
        np.savez(data, X=x, Y=x @ b + rng.standard_normal((n, q)))
        times = self.against_better(
            ["reduced_baselines.py", "responses", data], ["path", data, "--problem", "multi-response"]
        )
        print_row("multi-response `path` at n = 10,000, p = 400, q = 200, against NumPy", *times, 5)

    def sweeps(self) -> None:
        def ours(threads: int) -> float:
            folder = tempfile.mkdtemp(dir=self.scratch)
            return self.seconds("sweep", "fig2", "--seeds", f"0..{SWEEP_SEEDS}", "--out", folder, "--threads", threads)

        jobs = {"numpy": lambda: baseline("rule", SWEEP_SEEDS, 1), "one": lambda: ours(1), "two": lambda: ours(2)}
        # These runs are short and sensitive to other load, so there are more of them.
        times = {name: seconds / SWEEP_SEEDS for name, seconds in medians(3 * self.repeats, jobs).items()}
        print_row("`sweep fig2` per seed, one thread, against NumPy", times["numpy"], times["one"], 3)
        print_row("`sweep fig2` per seed, two threads, against one", times["one"], times["two"], 1.8)

    def one_fit(self) -> None:
        import cvxpy as cp

        fig3 = self.simulated("fig3")
        data = np.load(fig3)
        design = data["X"].reshape(500, -1)
        y = data["y"]
        ours = json.loads(output_of(self.program, "fit", fig3, "--lambda", 1, "--json"))

        def scs() -> float:
            began = time.perf_counter()
            b = cp.Variable((64, 64))
            objective = cp.sum_squares(y - design @ cp.vec(b, order="C")) / 2 + cp.normNuc(b)
            value = cp.Problem(cp.Minimize(objective)).solve(solver=cp.SCS)
            if abs(value / ours["objective"] - 1) > 1e-3:
                raise RuntimeError(f"SCS found {value}, and rankpath {ours['objective']}")
            return time.perf_counter() - began

        times = medians(self.repeats, {"scs": scs, "fit": lambda: self.seconds("fit", fig3, "--lambda", 1)})
        print_row("`fit` at λ = 1 on Figure 3's data, against CVXPY with SCS", times["scs"], times["fit"], None)

    def python(self) -> None:
        import rankpath

        fig3 = self.simulated("fig3")
        data = np.load(fig3)
        x = data["X"]
        y = data["y"]

        def fit(choice: Any) -> float:
            began = time.perf_counter()
            rankpath.MatrixRegressor(fit_intercept=False, **choice).fit(x, y)
            return time.perf_counter() - began

        for words, choice in {"fit --lambda 1": {"alpha": 1 / len(y)}, "select --rank 14": {"rank": 14}}.items():
            jobs: dict[str, Callable[[], float]] = {
                "program": functools.partial(self.seconds, *words.split(), fig3),
                "python": functools.partial(fit, choice),
            }
            times = medians(3 * self.repeats, jobs)
            print_row(
                f"Python's `{words}` on Figure 3's data, against the program", times["program"], times["python"], 0.91
            )

    def memory(self) -> None:
        print("\n| `path` at | X | time | peak memory | limit |\n|---|---|---|---|---|")
        for n, side in [(500, 64)] + [size[:2] for size in SIZES]:
            seconds, used = self.seconds_and_megabytes("path", self.triangle(n, side))
            size = 8e-6 * n * side**2
            allowed = 3 * size + 50
            limit = f"{allowed:.0f} MB, {'met' if used <= allowed else 'MISSED'}"
            print(f"| n = {n:,}, {side} × {side} | {size:.0f} MB | {seconds:.3g} s | {used:.0f} MB | {limit} |")

    def cells(self, cells: int, p: int, q: int, rank: int) -> Path:
        """Writes random cells of a low-rank matrix with entries of variance 1, plus noise of variance 1/4."""
        rng = np.random.default_rng(0)
        data = self.scratch / "cells.npz"
        row, col = np.divmod(rng.choice(p * q, cells, replace=False), q)
        value = rng.normal(0, 0.5, cells)
        for _ in range(rank):
            value += rng.standard_normal(p)[row] * rng.standard_normal(q)[col] / np.sqrt(rank)
        np.savez(data, row=row, col=col, value=value, shape=[p, q])
        return data

    def fit_cells(self, cells: int, p: int, q: int, rank: int) -> float:
        """Times one fit at a λ between the singular values of the signal and those of the noise."""
        signal = cells / np.sqrt(p * q * rank)
        noise = np.sqrt(1.25) * (np.sqrt(cells / p) + np.sqrt(cells / q))
        flags = ["--problem", "completion", "--lambda", (signal + noise) / 2, "--max-gb", 30]
        seconds, used = self.seconds_and_megabytes("fit", self.cells(cells, p, q, rank), *flags)
        print(
            f"| `fit` to {cells:,} cells of {p:,} × {q:,}, rank {rank} | {seconds:.3g} s | {used:.0f} MB |", flush=True
        )
        return seconds

    def scaling(self) -> None:
        small, large = (self.fit_cells(*size) for size in ONE_FITS)
        print_row("the second of those, against the first", small, large, 0.05)

    def netflix(self) -> None:
        self.fit_cells(*NETFLIX)

    def completions(self) -> None:
        print("\n| completion `path` at | time | peak memory |\n|---|---|---|")
        for cells, p, q in COMPLETIONS:
            seconds, used = self.seconds_and_megabytes("path", self.cells(cells, p, q, 10), "--problem", "completion")
            print(f"| {cells:,} cells of {p:,} × {q:,} | {seconds:.3g} s | {used:.0f} MB |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--data", type=Path, help="also time the path on this .npz, with X and y centred")
    parser.add_argument("--ratings", type=Path, help="also time a completion of this .npz of row, col, value, shape")
    parser.add_argument("--repeats", type=int, default=5)
    groups = [
        Bench.paths,
        Bench.sizes,
        Bench.responses,
        Bench.sweeps,
        Bench.one_fit,
        Bench.python,
        Bench.memory,
        Bench.completions,
        Bench.scaling,
        Bench.netflix,
    ]
    parser.add_argument(
        "--only", choices=["none", *(group.__name__ for group in groups)], help="run one group; netflix runs only so"
    )
    arguments = parser.parse_args()

    kernels = [f"{pool['internal_api']} ({pool.get('architecture')})" for pool in threadpoolctl.threadpool_info()]
    print(f"NumPy {np.__version__} on {', '.join(kernels)}; {os.cpu_count()} cores; medians of {arguments.repeats}\n")
    print("| job | reference | rankpath | speed-up | target |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(arguments.program, Path(scratch), arguments.repeats)
        if arguments.data:
            bench.centred_path(arguments.data)
        if arguments.ratings:
            bench.ratings_path(arguments.ratings)
        for group in groups:
            if arguments.only == group.__name__ or (arguments.only is None and group != Bench.netflix):
                group(bench)


if __name__ == "__main__":
    main()
