"""A problem with constraints, as the native side calls it."""

from typing import Any

import numpy as np

from ._constraints import Map, entry_limits, flat, identity, listed, maps_of, shaped
from ._inputs import Array, reals
from ._problem import Problem


class ConstrainedProblem(Problem):
    def constrain(self, bounds: Any, constraints: Any, l1: Any, start: Any) -> None:
        self.like = self.manifold.random_point() if start is None else self.point(self.parts(start, "the start"))
        self.maps = maps_of(constraints, self.like)
        self.given = len(self.maps)
        self.entry_limits = entry_limits(bounds, l1, self.like)
        # The solver holds a factor of a positive definite matrix, and not the entries that the user sees.
        if self.entry_limits is not None and self._each is not None:
            self.maps.append(identity(self.entry_limits))
            self.entry_limits = None

    def _native_map(self, own: Map) -> dict[str, Any]:
        def values(parts: list[Array]) -> Array:
            return reals(own.values(flat(self.point(parts))), "a constraint's values")

        def gradient(parts: list[Array], weights: Array) -> list[Array]:
            point = self.point(parts)
            result = self._in_our_entries(parts, point, shaped(own.gradient(flat(point), weights), self.like))
            return self.manifold._split(result, "a constraint's gradient")

        norms = None if own.row_norms is None or self._each is not None else own.row_norms.tolist()
        return {"limits": own.limits, "values": values, "gradient": gradient, "row_norms": norms}

    def request(self, **settings: Any) -> dict[str, Any]:
        request = super().request(**settings) | {"maps": [self._native_map(own) for own in self.maps]}
        if self.entry_limits is not None:
            columns = (shaped(column, self.like) for column in self.entry_limits.T)
            request["entry_limits"] = [self.manifold._split(column, "the bounds") for column in columns]
        return request

    def conditions(self, reply: dict[str, Any] | None) -> dict[str, Any]:
        if reply is None:
            return {"multipliers": [np.zeros(0) for _ in range(self.given)]}
        multipliers = np.split(reply["multipliers"], np.cumsum([len(own.limits) for own in self.maps]))[:-1]
        of_entries = None if reply["of_entries"] is None else self.manifold._join(reply["of_entries"])
        if len(self.maps) > self.given:
            of_entries = shaped(multipliers.pop(), self.like)
        residues = {name: reply[name] for name in ["feasibility", "stationarity"]}
        return {"multipliers": multipliers, "bound_multipliers": of_entries, **residues}


def problem_of(*functions: Any, bounds: Any, constraints: Any, l1: Any, start: Any, maximize: bool = False) -> Problem:
    """From the arguments of `Problem`, and whatever constraints there are."""
    if bounds is None and l1 is None and not listed(constraints):
        return Problem(*functions, maximize=maximize)
    problem = ConstrainedProblem(*functions, maximize=maximize)
    problem.constrain(bounds, constraints, l1, start)
    return problem
