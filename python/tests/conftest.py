import json
import os
import subprocess
from pathlib import Path

# Without it, scikit-learn skips its check of the array API.
os.environ["SCIPY_ARRAY_API"] = "1"
os.environ["MPLBACKEND"] = "agg"

import numpy as np
import pytest


@pytest.fixture
def command():
    """Runs the program, and returns its JSON. Text is split at spaces, and any other word is taken whole."""
    manifest = Path(__file__).parents[2] / "Cargo.toml"
    program = os.environ.get("RANKPATH_PROGRAM")
    start = [program] if program else ["cargo", "run", "--quiet", "--manifest-path", manifest, "--"]

    def run(*parts):
        words = [word for part in parts for word in (part.split() if isinstance(part, str) else [str(part)])]
        done = subprocess.run([*start, *words, "--json"], capture_output=True, encoding="utf-8", check=False)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    return run


@pytest.fixture
def matrices():
    rng = np.random.default_rng(0)
    X = rng.integers(-9, 10, size=(120, 5, 4)).astype(float)
    return X, X[:, :3, :2].sum(axis=(1, 2)) + 3 * rng.normal(size=120)


@pytest.fixture
def table():
    """A table of rank 2 with columns of different means, whole and with gaps."""
    rng = np.random.default_rng(1)
    whole = rng.normal(size=(80, 2)) @ rng.normal(size=(2, 15)) + np.arange(15) + 0.05 * rng.normal(size=(80, 15))
    return whole, np.where(rng.random(whole.shape) < 0.3, np.nan, whole)
