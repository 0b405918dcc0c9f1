"""Max-cut with proved bounds, QUBO, sensor network localization, k-means, and optimization on manifolds.

`rdrsom.pymanopt`, `rdrsom.dimod` and `rdrsom.sklearn` fit it to those packages, and are imported apart.
"""

from . import bench, manifolds
from ._clusters import Clustering, kmeans
from ._cuts import MaxCut, Qubo, maxcut, qubo
from ._gradient_check import GradientCheck, check_gradient
from ._inputs import InputWarning, ResultWarning
from ._localization import Localization, Residual, localize
from ._minimize import Solution, minimize
from ._native import __version__
from ._task import Task

__all__ = [
    "Clustering",
    "GradientCheck",
    "InputWarning",
    "Localization",
    "MaxCut",
    "Qubo",
    "Residual",
    "ResultWarning",
    "Solution",
    "Task",
    "__version__",
    "bench",
    "check_gradient",
    "kmeans",
    "localize",
    "manifolds",
    "maxcut",
    "minimize",
    "qubo",
]
