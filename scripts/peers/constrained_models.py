"""Five constrained families as SciPy takes them: the manifold is more equalities, and an l1 term more unknowns."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

from .harness import Array

Data = dict[str, Any]
Case = dict[str, float]


@dataclass(frozen=True)
class Model:
    cost_and_gradient: Callable[[Array], tuple[float, Array]]
    start: Array
    constraints: list[Any]
    bounds: Any = None


def _pair_products(shape: tuple[int, ...], rows: Any, others: Any, lower: Any, upper: Any) -> Any:
    """Limits on some entries of `X @ X.T`."""

    def values(x: Array) -> Array:
        matrix = x.reshape(shape)
        return np.asarray(np.einsum("ij,ij->i", matrix[rows], matrix[others]))

    def jacobian(x: Array) -> Array:
        matrix = x.reshape(shape)
        result = np.zeros((len(rows), *shape))
        result[range(len(rows)), rows] += matrix[others]
        result[range(len(rows)), others] += matrix[rows]
        return result.reshape(len(rows), -1)

    return NonlinearConstraint(values, lower, upper, jac=jacobian)


def _orthonormal_rows(shape: tuple[int, ...]) -> Any:
    rows, others = np.triu_indices(shape[0])
    return _pair_products(shape, rows, others, 1.0 * (rows == others), 1.0 * (rows == others))


def nonnegative(data: Data, _: Case) -> Model:
    def cost(x: Array) -> tuple[float, Array]:
        image = data["A"] @ x
        return x @ image, 2 * image

    return Model(cost, data["start"].ravel(), [_orthonormal_rows(data["start"].shape)], Bounds(0, np.inf))


def bounded_correlation(data: Data, _: Case) -> Model:
    shape = data["start"].shape
    every = np.arange(shape[0])

    def cost(x: Array) -> tuple[float, Array]:
        matrix = x.reshape(shape)
        miss = matrix @ matrix.T - data["C"]
        return 0.5 * np.sum(miss**2), 2 * (miss @ matrix).ravel()

    bounds = _pair_products(shape, data["U"].row, data["U"].col, -np.inf, data["U"].data)
    return Model(cost, data["start"].ravel(), [_pair_products(shape, every, every, 1, 1), bounds])


def _with_sparse_columns(form: Array, start: Array, weight: float) -> Model:
    """`tr X.T @ form @ X + weight * |X|`, where `X.T` is the difference of two matrices that are not negative."""
    shape = start.T.shape
    plain = _orthonormal_rows(shape)

    def joined(parts: Array) -> Array:
        return parts[: start.size] - parts[start.size :]

    def cost(parts: Array) -> tuple[float, Array]:
        x = joined(parts)
        image = (x.reshape(shape) @ form).ravel()
        return x @ image + weight * parts.sum(), np.concatenate([2 * image, -2 * image]) + weight

    def jacobian(parts: Array) -> Array:
        own = plain.jac(joined(parts))
        return np.hstack([own, -own])

    orthonormal = NonlinearConstraint(lambda parts: plain.fun(joined(parts)), plain.lb, plain.ub, jac=jacobian)
    first = np.maximum(np.concatenate([start.T.ravel(), -start.T.ravel()]), 0)
    return Model(cost, first, [orthonormal], Bounds(0, np.inf))


def compressed_modes(data: Data, case: Case) -> Model:
    return _with_sparse_columns(data["H"].toarray(), data["start"], case["mu"])


def sparse_pca(data: Data, case: Case) -> Model:
    return _with_sparse_columns(-data["A"].T @ data["A"], data["start"], case["mu"])


def robust_plane(data: Data, _: Case) -> Model:
    """Each point has one more unknown, which bounds its distance."""
    points = data["Y"].T
    m, n = points.shape
    gradient = np.append(np.zeros(n), np.ones(m))
    above = LinearConstraint(np.block([[points, np.eye(m)], [-points, np.eye(m)]]), 0, np.inf)
    unit = NonlinearConstraint(lambda x: x[:n] @ x[:n], 1, 1, jac=lambda x: np.append(2 * x[:n], np.zeros(m))[None])
    normal = data["start"].ravel()
    return Model(lambda x: (gradient @ x, gradient), np.append(normal, np.abs(points @ normal)), [above, unit])


MODELS = {
    "nonnegative": nonnegative,
    "bounded-correlation": bounded_correlation,
    "compressed-modes": compressed_modes,
    "sparse-pca": sparse_pca,
    "robust-plane": robust_plane,
}


def solve_by_scipy(model: Model, method: str, seconds: float) -> tuple[float, float]:
    """The cost at which it stopped, and the largest violation there."""
    deadline = time.perf_counter() + seconds

    def stop_when_late(intermediate_result: Any) -> None:
        if time.perf_counter() > deadline:
            raise StopIteration

    # These give the cost to about 1e-5, as a run of ours must have it.
    options = {"ftol": 1e-8} if method == "SLSQP" else {"gtol": 1e-6}
    found = minimize(
        model.cost_and_gradient,
        model.start,
        jac=True,
        method=method,
        bounds=model.bounds,
        constraints=model.constraints,
        callback=stop_when_late,
        options={"maxiter": 10_000, **options},
    )
    misses = []
    for own in model.constraints:
        values = own.fun(found.x) if hasattr(own, "fun") else own.A @ found.x
        misses.append(np.abs(values - np.clip(values, own.lb, own.ub)).max())
    return float(found.fun), float(max(misses))
