"""Python's solvers, as the native suite takes them."""

import functools
import inspect
import itertools
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from . import _native
from ._inputs import Array, reals
from ._task import Task
from ._watchdog import Overdue, Watchdog


def named(items: Any) -> list[tuple[str | None, Any]]:
    """Each item with the name that a dict gives it. A dict may also stand among the items of a list."""
    if isinstance(items, Mapping):
        return list(items.items())
    if isinstance(items, str) or not hasattr(items, "__iter__"):
        return [(None, items)]
    return [pair for item in items for pair in named(item)]


def takes(function: Callable[..., Any], keyword: str) -> bool:
    try:
        inspect.signature(function).bind_partial(None, **{keyword: None})
    except (TypeError, ValueError):
        return False
    return True


@dataclass(frozen=True)
class Host:
    """What the functions of one benchmark share."""

    problems: Mapping[str, Any]
    """The user's own instances, by name."""
    watchdog: Watchdog

    def call(self, function: Callable[[Task], Any], native: _native.Task) -> Array:
        task = Task.__new__(Task)
        task._open(native)
        task.has_hessian = task.problem not in self.problems or self.problems[task.problem].hessian is not None
        try:
            with self.watchdog.limit(task._time_until_stopped):
                returned = function(task)
        except BaseException as error:
            # Neither is an `Exception`, but each must fail this run alone.
            if isinstance(error, Overdue) or type(error).__name__ == "PanicException":
                raise RuntimeError(f"the run was stopped: {error}") from None
            raise
        if returned is None and task._answer is None:
            raise ValueError("the solver returned no point")
        point = reals(task._answer if returned is None else returned, "the solver's point")
        if point.ndim != 2:
            raise ValueError(f"the solver's point has the shape {point.shape}, and the start {task.start.shape}")
        return point

    def entry(
        self, name: str, function: Callable[[Task], Any], parameters: Mapping[str, Any], language: str = "Python"
    ) -> dict[str, Any]:
        return {
            "name": name,
            "parameters": [(key, str(value)) for key, value in parameters.items()],
            "language": language,
            "function": functools.partial(self.call, function),
        }

    def of_our_optimizer(self, name: str | None, optimizer: Any) -> Any:
        """One of `rdrsom.pymanopt`. At its defaults it is the built-in solver."""
        changed = optimizer._changed_arguments()
        if not changed and name in (None, optimizer._method):
            return optimizer._method
        tuning = {"min_inner": 1, **optimizer._method_tuning()}

        def solve(task: Task) -> Array:
            return task._native.solve_tuned(optimizer._method, tuning)

        return self.entry(name or f"tuned-{optimizer._method}", solve, {} if name else changed, "Rust")

    def of_their_optimizer(self, optimizer: Any) -> Callable[[Task], Any]:
        from ._their_optimizers import geometry_of, solve

        theirs = {name: own._pymanopt for name, own in self.problems.items() if own._pymanopt is not None}
        return functools.partial(solve, optimizer, {name: geometry_of(problem) for name, problem in theirs.items()})


def on_own_manifolds(solvers: Any, host: Host) -> list[Any]:
    """The same for problems on manifolds of the user's own, which only BFGS and pymanopt's optimizers can follow."""
    from ._their_optimizers import OwnManifold

    def bfgs(task: Task) -> None:
        OwnManifold(host.problems[task.problem]._pymanopt).solve_by_bfgs(task)

    found: dict[str, Any] = {}
    for name, solver in named(solvers):
        method = solver if isinstance(solver, str) else getattr(solver, "_method", None)
        if method in ("auto", "bfgs"):
            found["own-metric-bfgs"] = host.entry("own-metric-bfgs", bfgs, {})
        elif method is None and hasattr(solver, "_min_gradient_norm"):
            label = name or type(solver).__name__
            found[label] = host.entry(label, host.of_their_optimizer(solver), {})
        else:
            label = name or method or getattr(solver, "__name__", repr(solver))
            warnings.warn(
                f"{label} cannot use the metric of {', '.join(host.problems)}, and is left out there", stacklevel=3
            )
    if not found:
        raise ValueError('on a manifold of your own, the solvers are "auto", "bfgs" and pymanopt\'s optimizers')
    return list(found.values())


def listed_solvers(solvers: Any, vary: Mapping[str, Sequence[Any]], host: Host) -> list[Any]:
    """A built-in solver as its name, and any other as an entry of the host's."""
    found: list[Any] = []
    unused = set(vary)
    for name, solver in named(solvers):
        if isinstance(solver, str):
            if name not in (None, solver):
                raise ValueError(f"the built-in solver {solver} keeps its name")
            found.append(solver)
            continue
        if hasattr(solver, "_changed_arguments"):
            found.append(host.of_our_optimizer(name, solver))
            continue
        function = host.of_their_optimizer(solver) if hasattr(solver, "_min_gradient_norm") else solver
        if not callable(function):
            raise ValueError(f"a solver is a built-in name, a pymanopt optimizer or a function, not {solver!r}")
        own = [keyword for keyword in vary if takes(function, keyword)]
        unused -= set(own)
        label = name or getattr(getattr(solver, "func", solver), "__name__", type(solver).__name__)
        if label == "<lambda>":
            raise ValueError("a lambda has no name; give the solvers as a dict of names")
        for values in itertools.product(*(vary[keyword] for keyword in own)):
            keywords = dict(zip(own, values, strict=True))
            found.append(host.entry(label, functools.partial(function, **keywords), keywords))
    if unused:
        raise ValueError(f"vary has {', '.join(sorted(unused))}, which no solver takes as a keyword")
    return found
