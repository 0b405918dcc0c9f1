"""A task as a `pymanopt.Problem`."""

from typing import Any

import numpy as np
import pymanopt


class TaskManifold(pymanopt.manifolds.manifold.Manifold):  # type: ignore[misc]
    """A task's manifold, which transports vectors by projection."""

    def __init__(self, task: Any) -> None:
        super().__init__(f"The manifold of a {task.problem} task", task.dimension)
        self.task = task

    @property
    def typical_dist(self) -> Any:
        return self.task.typical_distance

    def inner_product(self, point: Any, tangent_vector_a: Any, tangent_vector_b: Any) -> Any:
        # pymanopt divides by inner products that may be zero, which only NumPy's floats allow.
        return np.float64(self.task.inner(tangent_vector_a, tangent_vector_b))

    def norm(self, point: Any, tangent_vector: Any) -> Any:
        return np.float64(self.task.norm(tangent_vector))

    def projection(self, point: Any, vector: Any) -> Any:
        return self.task.project(point, vector)

    to_tangent_space = projection

    def retraction(self, point: Any, tangent_vector: Any) -> Any:
        return self.task.retract(point, tangent_vector)

    def exp(self, point: Any, tangent_vector: Any) -> Any:
        return self.task.exp(point, tangent_vector)

    def log(self, point_a: Any, point_b: Any) -> Any:
        return self.task.log(point_a, point_b)

    def dist(self, point_a: Any, point_b: Any) -> Any:
        return self.task.distance(point_a, point_b)

    def transport(self, point_a: Any, point_b: Any, tangent_vector_a: Any) -> Any:
        return self.task.project(point_b, tangent_vector_a)

    def random_point(self) -> Any:
        """The task's start, so that a run without `initial_point` is a fair one too."""
        return self.task.start.copy()

    def random_tangent_vector(self, point: Any) -> Any:
        return self.task.random_tangent(point)

    def zero_vector(self, point: Any) -> Any:
        return np.zeros_like(point)


def problem_of(task: Any) -> Any:
    manifold = TaskManifold(task)
    function = pymanopt.function.numpy(manifold)
    return pymanopt.Problem(
        manifold,
        function(lambda x: task.cost(x)),
        riemannian_gradient=function(lambda x: task.gradient(x)),
        riemannian_hessian=function(lambda x, v: task.hessian(x, v)),
        preconditioner=task.precondition if task.has_preconditioner else None,
    )
