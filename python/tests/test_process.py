"""These tests cover threads, signals, forks and memory, and each runs in a separate process."""

import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc, and forks")

START = """
import os, signal, threading, time
import numpy as np, rankpath
rng = np.random.default_rng(0)
def status(key):
    return int(next(line for line in open("/proc/self/status") if line.startswith(key)).split()[1])
"""


def output(code, folder):
    arguments = [sys.executable, "-c", START + textwrap.dedent(code)]
    return subprocess.run(arguments, cwd=folder, stdout=subprocess.PIPE, text=True, check=True, timeout=120).stdout


@pytest.mark.parametrize("n_jobs", [1, 3])
def test_a_long_fit_frees_the_interpreter_keeps_to_its_threads_and_stops_at_ctrl_c(n_jobs, tmp_path):
    code = f"""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        X, y, before = rng.normal(size=(400, 40, 40)), rng.normal(size=400), status("Threads")
        def interrupt():
            time.sleep(1)
            print(status("Threads") - before - 1)
            os.kill(os.getpid(), signal.SIGINT)
        threading.Thread(target=interrupt).start()
        try:
            rankpath.MatrixRegressor(cv=400, alphas=1000, n_jobs={n_jobs}).fit(X, y)
        except KeyboardInterrupt:
            while status("Threads") > before:
                time.sleep(0.01)
            print("stopped")
    """
    assert output(code, tmp_path).split() == [str(n_jobs), "stopped"]


def test_it_works_after_a_fork(tmp_path):
    code = """
        X, y = rng.normal(size=(300, 20, 20)), rng.normal(size=300)
        first = rankpath.MatrixRegressor(alphas=5).fit(X, y).alpha_
        if os.fork() == 0:
            os._exit(int(rankpath.MatrixRegressor(alphas=5).fit(X, y).alpha_ != first))
        print(os.wait()[1])
    """
    assert output(code, tmp_path) == "0\n"


@pytest.mark.parametrize("layout", ["X", "X.astype('f4', order='F')"])
def test_x_is_copied_once(layout, tmp_path):
    code = f"""
        X = rng.normal(size=(1500, 100, 100))
        given, y, before = {layout}, X[:, 0, 0].copy(), status("VmRSS")
        rankpath.MatrixRegressor(alpha=100.0).fit(given, y).predict(given)
        print((status("VmHWM") - before) * 1024 / X.nbytes)
    """
    assert float(output(code, tmp_path)) < 1.5


def test_matplotlib_is_optional(tmp_path):
    assert output("import sys; print('matplotlib' in sys.modules)", tmp_path) == "False\n"


def test_a_completion_beyond_the_memory_is_refused(tmp_path):
    code = """
        from scipy import sparse
        try:
            rankpath.MatrixCompleter(proof="exact").fit(sparse.eye_array(2_000_000, format="coo"))
        except MemoryError as error:
            print(error)
    """
    assert "GB of memory" in output(code, tmp_path)


def test_a_limit_on_the_address_space_is_a_memory_error(tmp_path):
    code = """
        import resource
        X = rng.standard_normal((1500, 1500))
        X[rng.random(X.shape) < 0.3] = np.nan
        resource.setrlimit(resource.RLIMIT_AS, (status("VmSize") * 1024 + 150_000_000,) * 2)
        try:
            rankpath.MatrixCompleter(alpha=3e-5, max_iter=5, n_jobs=1).fit(X)
        except MemoryError:
            print("refused")
    """
    assert output(code, tmp_path) == "refused\n"
