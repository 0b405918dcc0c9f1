"""Python's solvers, as the native suite takes them."""

import copy
import inspect
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from . import _native
from ._inputs import Array, reals
from ._task import Task


def named(items: Any) -> list[tuple[str | None, Any]]:
    """Each item with the name that a dict gives it. A dict may also stand among the items of a list."""
    if isinstance(items, Mapping):
        return list(items.items())
    if isinstance(items, str) or not hasattr(items, "__iter__"):
        return [(None, items)]
    return [pair for item in items for pair in named(item)]


def of_optimizer(optimizer: Any) -> Callable[[Task], Any]:
    """A pymanopt optimizer with its own parameters, under the task's rule for stopping."""

    def solve(task: Task) -> Any:
        own = copy.deepcopy(optimizer)
        own._min_gradient_norm, own._max_iterations = task.tolerance, task.max_iterations
        own._max_time = math.inf if task.max_time is None else task.max_time
        own._min_step_size, own._verbosity = 1e-16, 0
        result = own.run(task.pymanopt_problem(), initial_point=task.start)
        task.finish(result.point, result.iterations)

    return solve


def takes(function: Callable[..., Any], keyword: str) -> bool:
    try:
        inspect.signature(function).bind_partial(None, **{keyword: None})
    except (TypeError, ValueError):
        return False
    return True


def hosted(
    function: Callable[..., Any], keywords: dict[str, Any], lacking: set[str]
) -> Callable[[_native.Task], Array]:
    def solve(native: _native.Task) -> Array:
        task = Task.__new__(Task)
        task._open(native)
        task.has_hessian = task.problem not in lacking
        returned = function(task, **keywords)
        if returned is None and task._answer is None:
            raise ValueError("the solver returned no point")
        point = reals(task._answer if returned is None else returned, "the solver's point")
        if point.ndim != 2:
            raise ValueError(f"the solver's point has the shape {point.shape}, and the start {task.start.shape}")
        return point

    return solve


def entrants(solvers: Any, vary: Mapping[str, Sequence[Any]], lacking: set[str]) -> list[Any]:
    """A built-in solver as its name; any other as its name, its parameters and a function of a native task.

    `lacking` names the problems that have no Hessian of their own.
    """
    found: list[Any] = []
    unused = set(vary)
    for name, solver in named(solvers):
        # The optimizers of rdrsom.pymanopt are the built-in solvers.
        built_in = solver if isinstance(solver, str) else getattr(solver, "_method", None)
        if isinstance(built_in, str):
            if name not in (None, built_in):
                raise ValueError(f"the built-in solver {built_in} keeps its name")
            found.append(built_in)
            continue
        function = of_optimizer(solver) if hasattr(solver, "_min_gradient_norm") else solver
        if not callable(function):
            raise ValueError(f"a solver is a built-in name, a pymanopt optimizer or a function, not {solver!r}")
        own = [keyword for keyword in vary if takes(function, keyword)]
        unused -= set(own)
        label = name or getattr(getattr(solver, "func", solver), "__name__", type(solver).__name__)
        if label == "<lambda>":
            raise ValueError("a lambda has no name; give the solvers as a dict of names")
        for values in itertools.product(*(vary[keyword] for keyword in own)):
            keywords = dict(zip(own, values, strict=True))
            found.append(
                (label, [(key, str(value)) for key, value in keywords.items()], hosted(function, keywords, lacking))
            )
    if unused:
        raise ValueError(f"vary has {', '.join(sorted(unused))}, which no solver takes as a keyword")
    return found
