"""Benchmarks of any solver on any problem: the standard collection, and problems and methods of your own."""

import contextlib
import functools
import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _native
from ._entrants import Host, entrants, named
from ._inputs import Path, count, reals
from ._problem import Operator, Problem
from ._task import Task
from ._watchdog import Watchdog
from .manifolds import Manifold

__all__ = ["Instance", "StandardInstance", "families", "instances", "report", "run"]

_RESUMING = (
    "interrupted; the same call resumes, but makes the runs of your own code again."
    " If that code is unchanged, reuse=True keeps those that are finished"
)


@dataclass(frozen=True, eq=False)
class Instance:
    """A problem of your own. The functions are those of `rdrsom.minimize`."""

    name: str
    manifold: Manifold
    cost: Callable[[Any], Any]
    gradient: Callable[[Any], Any] | None = None
    hessian: Operator | None = None
    start: Any = None
    """A point, or a function from a seed to one. By default a random point."""
    optimum: float | None = None
    """The least cost. No solver sees it. Without it the best run stands in."""
    preconditioner: Operator | None = None
    tolerance: float = 1e-6
    """The share of the start's gradient norm at which a run stops."""
    gap_allowed: float = 1e-6
    """How far above the optimum a run may end, over the start's distance from it or its own size if that is less."""
    has_local_minima: bool = False
    _pymanopt: Any = field(default=None, repr=False, kw_only=True)

    @classmethod
    def from_pymanopt(cls, name: str, problem: Any, *, start: Any = None, optimum: float | None = None) -> "Instance":
        """A `pymanopt.Problem`, with any start as a point of its own manifold."""
        from ._derivatives import Derivatives

        own = Derivatives(problem)
        first = None if start is None else own.each("start", start)
        hessian = own.hessian()
        return cls(
            name, own.manifold, own.cost, own.gradient, hessian, first, optimum, own.preconditioner(), _pymanopt=problem
        )

    def _native(self, name: str) -> dict[str, Any]:
        problem = Problem(self.manifold, self.cost, self.gradient, self.hessian, self.preconditioner)

        def start(seed: int) -> Any:
            return problem.parts(self.start(seed) if callable(self.start) else self.start, "the start")

        request = problem.request()
        rules = {rule: getattr(self, rule) for rule in ["optimum", "tolerance", "gap_allowed", "has_local_minima"]}
        return {"name": name, "request": request, "start": None if self.start is None else start, **rules}


class StandardInstance(Task):
    """An instance of the collection as NumPy functions, with its `name` and its `optimum`."""

    def __init__(self, family: str, case: str, name: str, seed: int, stage: int = 0, earlier: Any = None) -> None:
        native, self._stages = _native.Task.standard(family, case, count(seed, "seed"), stage, earlier)
        self._open(native)
        self.name = name
        self._case = case
        self._seed = seed
        self._stage = stage

    @functools.cached_property
    def optimum(self) -> float | None:
        return _native.standard_optimum(self.problem, self._case)

    def next_stage(self, x: Any) -> "StandardInstance | None":
        """The task that goes on from the point `x`, as the second stage of a warm start does. None after the last."""
        if self._stage + 1 == self._stages:
            return None
        if np.shape(x) != self.start.shape:
            raise ValueError(f"the point has the shape {np.shape(x)}, and the start {self.start.shape}")
        return StandardInstance(self.problem, self._case, self.name, self._seed, self._stage + 1, reals(x, "the point"))


def families() -> list[str]:
    """The names of the standard families, the paper's four first."""
    return _native.family_names()


def instances(family: str, size: str = "small", *, seed: int = 0) -> list[StandardInstance]:
    """The easy and the hard instance of a family, with the start of `seed`."""
    return [StandardInstance(family, case, name, seed) for case, name in _native.standard_cases(family, size)]


def _own_problems(problems: list[tuple[str | None, Any]]) -> dict[str, Instance]:
    found: dict[str, Instance] = {}
    for place, (name, problem) in enumerate(problems, 1):
        if not isinstance(problem, str | Instance):
            if not hasattr(type(problem), "riemannian_gradient"):
                raise ValueError(f"a problem is a family's name, an Instance or a pymanopt.Problem, not {problem!r}")
            problem = Instance.from_pymanopt(f"problem-{place}", problem)
        if isinstance(problem, str) and name not in (None, problem):
            raise ValueError(f"the family {problem} keeps its name")
        if isinstance(problem, Instance) and found.setdefault(name or problem.name, problem) is not problem:
            raise ValueError(f"two problems have the name {name or problem.name}")
    return found


def run(
    problems: Iterable[Any] | Mapping[str, Any] | None = None,
    solvers: Iterable[Any] | Mapping[str, Any] = ("rdrsom", "tr", "cg", "bfgs", "bb", "auto"),
    *,
    size: str = "small",
    seed: int = 0,
    seeds: int = 1,
    repeat: int = 1,
    max_time: float | None = None,
    max_iterations: int | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    out: Path | None = None,
    reuse: bool = False,
) -> list[dict[str, Any]]:
    """Runs each solver on each problem, and returns one record for each run, as `pandas.DataFrame` takes them.

    An exception in a solver is a failed run, with its traceback in `stderr`. After Ctrl-C, `out` has the finished runs.

    Args:
        problems: Families' names, `Instance`s and `pymanopt.Problem`s; by default all the families. A dict names them.
        solvers: Built-in names, pymanopt optimizers, and functions from a `rdrsom.Task` to a point. A dict names them.
        seeds: How many starts each instance has, counting up from `seed`.
        repeat: How often each run is timed.
        vary: Values for the functions' keyword arguments. Each function runs with every combination that it takes.
        out: A folder that `rdrsom report`, `check` and `merge` then take. The same call resumes.
        reuse: Keeps the folder's runs of your own code. By default they are made again, and set aside.
    """
    listed = named(families() if problems is None else problems)
    own = _own_problems(listed)
    watchdog = Watchdog()
    plan = {
        "families": [problem for _, problem in listed if isinstance(problem, str)],
        "problems": [problem._native(name) for name, problem in own.items()],
        "solvers": entrants(solvers, vary or {}, Host(own, watchdog)),
        **{"size": size, "seed": count(seed, "seed"), "seeds": count(seeds, "seeds", 1)},
        **{"repeat": count(repeat, "repeat", 1), "max_time": max_time, "reuse": reuse},
        "max_iterations": None if max_iterations is None else count(max_iterations, "max_iterations"),
    }
    place = tempfile.TemporaryDirectory() if out is None else contextlib.nullcontext(os.fspath(out))
    with watchdog, place as folder:
        try:
            return [json.loads(record) for record in _native.run_suite(plan | {"out": folder})]
        except KeyboardInterrupt:
            if out is not None:
                print(_RESUMING, file=sys.stderr)
            raise


def report(folder: Path, *, baseline: str | None = None) -> None:
    """Does what `rdrsom report` does: writes the HTML, Markdown and LaTeX reports and their figures."""
    flags = [] if baseline is None else [f"--baseline={baseline}"]
    if _native.command(["rdrsom", "report", *flags, "--", os.fspath(folder)]) != 0:
        raise ValueError(f"there is no report on {folder}; the cause is on standard error")
