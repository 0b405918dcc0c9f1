"""pymanopt's own conjugate gradients or trust regions, as an outside solver for all five tables.

rdrsom maxcut --graph G11 --external 'pymanopt-tr=python examples/external/pymanopt_solvers.py tr'
"""

import math
import sys

import rdrsom
from pymanopt.optimizers import ConjugateGradient, TrustRegions

task = rdrsom.Task()
optimizer = {"cg": ConjugateGradient, "tr": TrustRegions}[sys.argv[1]](
    min_gradient_norm=task.tolerance,
    max_iterations=task.max_iterations,
    max_time=math.inf if task.max_time is None else task.max_time,
    min_step_size=1e-16,
    verbosity=0,
)
result = optimizer.run(task.pymanopt_problem(), initial_point=task.start)
task.finish(result.point, result.iterations)
