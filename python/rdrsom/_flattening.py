"""A problem on a user's own pymanopt manifold, as the suite can judge it."""

from typing import Any

import numpy as np

from ._inputs import Array


def flattened(value: Any) -> Array:
    """The real numbers of a point or a tangent vector, which may be a list of arrays."""
    if isinstance(value, list | tuple):
        return np.concatenate([flattened(part) for part in value])
    array = np.asarray(value)
    return array.astype(np.complex128 if np.iscomplexobj(array) else np.float64).ravel().view(np.float64)


def shaped(entries: Array, like: Any) -> Any:
    """The reverse."""
    if isinstance(like, list | tuple):
        ends = np.cumsum([flattened(part).size for part in like])
        parts = list(map(shaped, np.split(entries, ends[:-1]), like))
        return type(like)(*parts) if hasattr(like, "_fields") else type(like)(parts)
    return np.array(entries).view(np.complex128 if np.iscomplexobj(like) else np.float64).reshape(np.shape(like))


class Flattened:
    """The suite sees a point's entries, its cost, and a vector as long as its gradient. No solver sees these."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        self.like = problem.manifold.random_point()
        self.size = flattened(self.like).size

    def point(self, entries: Array) -> Any:
        return shaped(entries.ravel(), self.like)

    def random_start(self, seed: int) -> Array:
        # pymanopt draws from NumPy's global generator.
        state = np.random.get_state()
        np.random.seed(seed % 2**32)
        try:
            return flattened(self.problem.manifold.random_point())
        finally:
            np.random.set_state(state)

    def cost_and_gradient(self, entries: Array) -> tuple[float, Array]:
        point = self.point(entries)
        gradient = np.zeros(self.size)
        gradient[0] = self.problem.manifold.norm(point, self.problem.riemannian_gradient(point))
        return float(np.real(self.problem.cost(point))), gradient
