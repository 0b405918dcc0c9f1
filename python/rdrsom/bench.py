"""Benchmarks of any solver on any problem: the standard collection, and problems and methods of your own."""

import functools
import json
import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _native
from ._constrained import problem_of
from ._inputs import Path, count, reals
from ._problem import Operator
from ._solvers import Host, listed_solvers, named, on_own_manifolds
from ._task import Task
from ._watchdog import Watchdog
from .manifolds import Euclidean, Manifold

__all__ = ["Instance", "StandardInstance", "families", "instances", "report", "run", "traces"]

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
    preconditioner: Any = None
    tolerance: float = 1e-6
    """The share of the start's gradient norm at which a run stops."""
    gap_allowed: float | None = None
    """How far above the optimum a run may end, over the start's distance from it or its own size if that is less.

    By default 1e-6, and 1e-5 under constraints.
    """
    has_local_minima: bool = False
    bounds: Any = None
    constraints: Any = ()
    l1: Any = None
    _pymanopt: Any = field(default=None, repr=False, kw_only=True)
    _has_own_manifold: bool = field(default=False, repr=False, kw_only=True)

    @classmethod
    def from_pymanopt(cls, name: str, problem: Any, *, start: Any = None, optimum: float | None = None) -> "Instance":
        """A `pymanopt.Problem`, with any start as a point of its own manifold."""
        from ._charts import has_chart
        from ._derivatives import Derivatives
        from ._flattening import Flattened, flattened

        if not has_chart(problem.manifold):
            flat = Flattened(problem)
            return cls(
                name,
                Euclidean(flat.size),
                flat.cost_and_gradient,
                start=flat.random_start if start is None else flattened(start),
                optimum=optimum,
                _pymanopt=problem,
                _has_own_manifold=True,
            )
        own = Derivatives(problem)
        first = None if start is None else own.each("start", start)
        hessian = own.hessian()
        return cls(
            name, own.manifold, *own.functions(), hessian, first, optimum, own.preconditioner(), _pymanopt=problem
        )

    def _native(self, name: str) -> dict[str, Any]:
        functions = (self.manifold, self.cost, self.gradient, self.hessian, self.preconditioner)
        first = self.start(0) if callable(self.start) and self.constraints else self.start
        known = None if callable(first) else first
        problem = problem_of(*functions, bounds=self.bounds, constraints=self.constraints, l1=self.l1, start=known)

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


def _listed(texts: str | Iterable[str]) -> list[str]:
    return [texts] if isinstance(texts, str) else list(texts)


def _files(data: Path | Mapping[str, Path] | None) -> list[str]:
    if isinstance(data, Mapping):
        return [f"{letter}={os.fspath(path)}" for letter, path in data.items()]
    return [] if data is None else [os.fspath(data)]


def instances(
    family: str, size: str = "small", *, seed: int = 0, case: str | Iterable[str] = (), instance_seed: int = 0
) -> list[StandardInstance]:
    """The easy and the hard instance of a family, with the start of `seed`. The other arguments are those of `run`."""
    cases = _native.standard_cases(family, size, _listed(case), count(instance_seed, "instance_seed"))
    return [StandardInstance(family, own, name, seed) for own, name in cases]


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
    case: str | Iterable[str] = (),
    instance_seed: int = 0,
    data: Path | Mapping[str, Path] | None = None,
    precondition: bool = False,
    tolerance: float | None = None,
    max_evaluations: int | None = None,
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
        case: Parameters such as "n=70 p=3", or a list of such cases, in place of the size's own instances.
        instance_seed: Draws other data for the same cases.
        data: A file on which the one family is run, or a dict of them such as {"K": "k.mtx", "M": "m.mtx"}.
        precondition: Gives every solver the preconditioner of each family that has one.
        tolerance: The share of the start's gradient norm at which a run stops. By default each instance's own.
        max_evaluations: A limit on the costs or gradients, whichever are more, plus the Hessian products.
        seeds: How many starts each instance has, counting up from `seed`.
        repeat: How often each run is timed.
        vary: Values for the functions' keyword arguments. Each function runs with every combination that it takes.
        out: A folder that `rdrsom report`, `check` and `merge` then take. The same call resumes.
        reuse: Keeps the folder's runs of your own code. By default they are made again, and set aside.
    """
    listed = named(families() if problems is None else problems)
    own = _own_problems(listed)
    watchdog = Watchdog()
    settings = {
        "size": size,
        "cases": _listed(case),
        "instance_seed": count(instance_seed, "instance_seed"),
        "data": _files(data),
        "precondition": bool(precondition),
        "tolerance": tolerance,
        "seed": count(seed, "seed"),
        "seeds": count(seeds, "seeds", 1),
        "repeat": count(repeat, "repeat", 1),
        "max_time": max_time,
        "max_iterations": None if max_iterations is None else count(max_iterations, "max_iterations"),
        "max_evaluations": None if max_evaluations is None else count(max_evaluations, "max_evaluations"),
        "reuse": reuse,
    }
    solvers = [solver if name is None else {name: solver} for name, solver in named(solvers)]
    standard = [problem for _, problem in listed if isinstance(problem, str)]
    apart = {name: own.pop(name) for name in list(own) if own[name]._has_own_manifold}
    plans = []
    if standard or own or not apart:
        plans.append((standard, own, listed_solvers(solvers, vary or {}, Host(own, watchdog))))
    if apart:
        plans.append(([], apart, on_own_manifolds(solvers, Host(apart, watchdog))))
    records: list[str] = []
    folder = None if out is None else os.fspath(out)
    with watchdog:
        for names, instances_by_name, entered in plans:
            natives = [problem._native(name) for name, problem in instances_by_name.items()]
            plan = settings | {"families": names, "problems": natives, "solvers": entered, "out": folder}
            try:
                records += _native.run_suite(plan)
            except KeyboardInterrupt:
                if out is not None:
                    print(_RESUMING, file=sys.stderr)
                raise
    return [json.loads(record) for record in records]


def traces(folder: Path) -> list[dict[str, Any]]:
    """The saved traces of a folder's runs, as rows for `pandas.DataFrame`. Long runs are thinned.

    A row has the time and the evaluations so far, and the least gradient norm. From the first seed it also has
    `excess`, the least cost above the optimum, or where that is unknown above the run's last.
    """
    runs = _native.saved_runs(os.fspath(folder))
    if not runs:
        raise ValueError(f"{folder} has no saved runs; fill it with out=")
    rows = []
    for saved in map(json.loads, runs):
        names = {name: saved["run"].get(name) for name in ["experiment", "instance", "variant", "solver", "seed"]}
        excesses = saved.get("excess") or [None] * len(saved["trace"])
        for (time, evaluations, norm), excess in zip(saved["trace"], excesses, strict=True):
            rows.append(names | {"time_s": time, "evaluations": evaluations, "gradnorm": norm, "excess": excess})
    return rows


def report(
    folder: Path,
    *,
    baseline: str | None = None,
    solvers: Iterable[str] = (),
    families: Iterable[str] = (),
    accuracy: float | None = None,
    by: str = "time",
    out: Path | None = None,
) -> None:
    """Does what `rdrsom report` does: writes the HTML, Markdown and LaTeX reports and their figures.

    Args:
        solvers, families: Only these. By default all.
        accuracy: Compares the effort to come this near the optimum: 1e-2, 1e-4, 1e-6 or 1e-8.
        by: "time", "evaluations" or "iterations".
        out: A folder for the report, in place of that of the results.
    """
    given = {"baseline": baseline, "accuracy": accuracy, "by": by, "out": out and os.fspath(out)}
    flags = [f"--{name}={value}" for name, value in given.items() if value is not None]
    flags += [f"--solver={name}" for name in _listed(solvers)] + [f"--family={name}" for name in _listed(families)]
    if _native.command(["rdrsom", "report", *flags, "--", os.fspath(folder)]) != 0:
        raise ValueError(f"there is no report on {folder}; the cause is on standard error")
