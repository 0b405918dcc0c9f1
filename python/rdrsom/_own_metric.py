"""Limited-memory BFGS on a user's own pymanopt manifold (Huang, Gallivan and Absil 2015).

The native methods need coordinates in which the metric is the dot product. Such a manifold offers only its inner
product, so here all geometry goes through the manifold's own methods.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

MEMORY = 8
MAX_TRIALS = 60
# Wolfe's conditions. After so many trials, sufficient decrease is enough.
ARMIJO = 1e-4
FLATNESS = 0.9
MAX_REFINEMENTS = 8
# A cost is good to this share of its size.
ROUNDING = 1e-14
# Without a tolerance the gradient must fall to this share of the start's, and the cost settle to the next share of its
# size. A cost that tends to zero never does, so the last share of the gradient serves too.
GRADIENT = 1e-6
COST = 1e-8
GRADIENT_ALONE = 1e-10
SETTLED_ITERATIONS = 3
# A run in which neither cost nor gradient improves for so long has reached their precision.
IDLE_ITERATIONS = 20


@dataclass(frozen=True)
class Iterate:
    point: Any
    cost: float
    gradient: Any
    gradient_norm: float


@dataclass(frozen=True)
class Pair:
    """A step, the gradient's change over it, and their inner product."""

    step: Any
    change: Any
    curvature: float


class OwnMetricBfgs:
    def __init__(self, problem: Any, start: Any) -> None:
        self.problem = problem
        self.manifold = problem.manifold
        self.pairs: deque[Pair] = deque(maxlen=MEMORY)
        self.evaluations = 0
        self.iterations = 0
        self.step_length = 1.0
        first = self.evaluate(start, math.inf)
        if first is None:
            raise ValueError("the cost or its gradient is not finite at the start")
        self.current = first

    def inner(self, u: Any, v: Any) -> float:
        return float(np.real(self.manifold.inner_product(self.current.point, u, v)))

    def evaluate(self, point: Any, ceiling: float) -> Iterate | None:
        """None unless the cost is within the ceiling, and all is finite."""
        self.evaluations += 1
        cost = float(np.real(self.problem.cost(point)))
        if not (math.isfinite(cost) and cost <= ceiling):
            return None
        gradient = self.problem.riemannian_gradient(point)
        norm = float(self.manifold.norm(point, gradient))
        return Iterate(point, cost, gradient, norm) if math.isfinite(norm) else None

    def precondition(self, vector: Any) -> Any:
        return self.problem.preconditioner(self.current.point, vector)

    def direction(self) -> Any:
        """By the two-loop recursion."""
        vector = self.current.gradient
        weights = []
        for pair in reversed(self.pairs):
            weights.append(self.inner(pair.step, vector) / pair.curvature)
            vector = vector - weights[-1] * pair.change
        vector = self.precondition(vector)
        if self.pairs:
            last = self.pairs[-1]
            vector = last.curvature / self.inner(last.change, self.precondition(last.change)) * vector
        else:
            vector = self.step_length / math.sqrt(self.inner(vector, vector)) * vector
        for pair, weight in zip(self.pairs, reversed(weights), strict=True):
            vector = vector + (weight - self.inner(pair.change, vector) / pair.curvature) * pair.step
        return -1.0 * vector

    def search(self, direction: Any) -> tuple[float, Iterate] | None:
        """A step size that meets Wolfe's conditions, by doubling and halving, with the point that it reaches."""
        here = self.current
        slope = self.inner(here.gradient, direction)
        size = 1.0
        short = 0.0
        long = math.inf
        found = None
        for attempt in range(MAX_TRIALS if slope < 0 else 0):
            ceiling = here.cost + ARMIJO * size * slope + ROUNDING * abs(here.cost)
            with np.errstate(all="ignore"):
                trial = self.evaluate(self.manifold.retraction(here.point, size * direction), ceiling)
            if trial is None:
                long = size
            else:
                found = size, trial
                carried = self.manifold.transport(here.point, trial.point, direction)
                if np.real(self.manifold.inner_product(trial.point, trial.gradient, carried)) >= FLATNESS * slope:
                    break
                short = size
            if found and attempt >= MAX_REFINEMENTS:
                break
            size = 2 * size if long == math.inf else (short + long) / 2
        return found

    def step(self) -> bool:
        """Whether a step could be made."""
        direction = self.direction()
        found = self.search(direction)
        if found is None and self.pairs:
            self.pairs.clear()
            return self.step()
        if found is None:
            return False
        size, reached = found
        before = self.current
        self.current = reached

        def carried(vector: Any) -> Any:
            return self.manifold.transport(before.point, reached.point, vector)

        vectors = [(carried(pair.step), carried(pair.change)) for pair in self.pairs]
        vectors.append((carried(size * direction), reached.gradient - carried(before.gradient)))
        self.step_length = math.sqrt(self.inner(vectors[-1][0], vectors[-1][0])) or self.step_length
        pairs = [Pair(step, change, self.inner(step, change)) for step, change in vectors]
        self.pairs = deque((pair for pair in pairs if pair.curvature > 0), maxlen=MEMORY)
        self.iterations += 1
        return True

    def run(self, tolerance: float | None, ceiling: float, limit: Callable[[], str | None]) -> str:
        """Iterates until it has converged, has stalled, or `limit` names another status.

        Without a tolerance it also meets the `ceiling` on the gradient's norm, where precision allows.
        """
        first = self.current.gradient_norm
        costs: deque[float] = deque(maxlen=SETTLED_ITERATIONS + 1)
        least_norm = least_cost = math.inf
        idle = 0
        while True:
            cost = self.current.cost
            norm = self.current.gradient_norm
            costs.append(cost)
            idle = 0 if norm < least_norm or cost < least_cost else idle + 1
            least_norm = min(least_norm, norm)
            least_cost = min(least_cost, cost)
            has_settled = costs[0] - cost <= COST * abs(cost) or norm <= GRADIENT_ALONE * first
            status = limit()
            if norm <= (min(GRADIENT * first, ceiling) * has_settled if tolerance is None else tolerance):
                return "converged"
            if status is not None:
                return status
            if idle >= IDLE_ITERATIONS or not self.step():
                return "converged" if tolerance is None and self.is_at_precision(first) else "stalled"

    def is_at_precision(self, first_norm: float) -> bool:
        """Whether the gradient is tiny beside the start's, or beside its own change over a short step."""
        here = self.current
        if here.gradient_norm <= GRADIENT * first_norm:
            return True
        length = 1e-3
        probe = self.manifold.retraction(here.point, length / here.gradient_norm * here.gradient)
        nearby = self.evaluate(probe, math.inf)
        return nearby is not None and here.gradient_norm <= GRADIENT_ALONE * nearby.gradient_norm / length
