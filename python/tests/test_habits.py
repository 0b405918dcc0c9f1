"""What Python users expect of a native package, and the manual's code."""

import faulthandler
import multiprocessing
import os
import re
import signal
import sys
import threading

import numpy as np
import pytest
import scipy.linalg

import rdrsom
from rdrsom import manifolds


@pytest.mark.parametrize("method", ["rdrsom", "tr", "cg", "bfgs", "bb"])
def test_minimize_solves_a_generalised_eigenproblem(method):
    random = np.random.default_rng(0)
    a, b = (np.cov(random.normal(size=(12, 60))) for _ in range(2))
    manifold = manifolds.GeneralizedStiefel(b, 3)
    found = rdrsom.minimize(manifold, lambda x: np.vdot(x, a @ x), lambda x: 2 * a @ x, method=method)
    assert found.status == "converged"
    assert found.cost == pytest.approx(scipy.linalg.eigvalsh(a, b)[:3].sum())
    assert found.point.T @ b @ found.point == pytest.approx(np.eye(3))


@pytest.mark.parametrize("where", ["cost", "hessian", "preconditioner", "callback"])
def test_an_exception_in_a_callback_reaches_the_caller_as_it_was(where):
    error = KeyError("mine")
    weights = np.arange(5.0)

    def fail(*_):
        raise error

    functions = {"cost": lambda x: (x @ (weights * x), 2 * weights * x), where: fail}
    with pytest.raises(KeyError) as caught:
        rdrsom.minimize(manifolds.Sphere(5), method="tr", **functions)
    assert caught.value is error


def test_a_gradient_of_the_wrong_shape_is_refused():
    with pytest.raises(ValueError, match=r"the gradient has the shape \(4,\)"):
        rdrsom.minimize(manifolds.Sphere(5), np.sum, lambda x: x[1:])


@pytest.fixture
def ctrl_c_raises():
    # A shell's background job starts with the signal ignored, and Python then leaves it so.
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, earlier)


def test_ctrl_c_from_another_thread_ends_an_endless_solve(ctrl_c_raises):
    # The timer can only run if the solve has let go of the GIL.
    threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        rdrsom.maxcut("G55", effort=1e9)
    assert rdrsom.maxcut([(0, 1)]).cut == 1


def print_stacks_if_stuck():
    # faulthandler's timer thread does not survive a fork, so the child uses an alarm.
    faulthandler.register(signal.SIGALRM, sys.__stderr__)
    signal.alarm(100)


def bound(seed):
    return rdrsom.maxcut("G22", seed=seed, effort=0.01).upper_bound


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_forked_children_solve_after_their_parent_has():
    expected = [bound(seed) for seed in range(2)]
    with multiprocessing.get_context("fork").Pool(2, print_stacks_if_stuck) as pool:
        assert pool.map_async(bound, range(2)).get(120) == expected


def test_the_command_keeps_its_exit_codes(run_process):
    process = run_process([sys.executable, "-m", "rdrsom", "maxcut", "--graph", "absent.csv"])
    assert process.returncode == 2
    assert "absent.csv" in process.stderr


def test_a_process_that_hangs_fails_its_test_with_its_stack(run_process):
    with pytest.raises(pytest.fail.Exception, match="line 1 in <module>"):
        run_process([sys.executable, "-c", "import time; time.sleep(99)"], limit=2)


def test_the_manuals_code_runs(repository):
    blocks = re.findall(r"```python\n(.*?)```", (repository / "docs/python.md").read_text(), re.DOTALL)
    assert len(blocks) >= 3
    exec("\n".join(blocks), {})
