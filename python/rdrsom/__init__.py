"""Max-cut with proved bounds, QUBO, sensor network localization, k-means, and optimization on manifolds.

`rdrsom.pymanopt` has optimizers for pymanopt's problems, and is imported apart.
"""

from . import manifolds
from ._clusters import Clustering, kmeans
from ._cuts import MaxCut, Qubo, maxcut, qubo
from ._inputs import InputWarning, ResultWarning
from ._localization import Localization, Residual, localize
from ._minimize import Solution, minimize
from ._native import __version__
from ._task import Task

__all__ = [
    "Clustering",
    "InputWarning",
    "Localization",
    "MaxCut",
    "Qubo",
    "Residual",
    "ResultWarning",
    "Solution",
    "Task",
    "__version__",
    "kmeans",
    "localize",
    "manifolds",
    "maxcut",
    "minimize",
    "qubo",
]
