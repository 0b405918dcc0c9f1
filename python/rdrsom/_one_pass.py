"""A cost and its gradient from one pass of a back end, where pymanopt would make two."""

import importlib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pymanopt

Both = Callable[[Any], tuple[Any, Any]]


def _by_transform(library: str, keyword: str, cost: Any) -> Callable[..., tuple[Any, list[Any]]]:
    arguments = {keyword: tuple(range(cost._num_arguments))}
    value_and_grad = importlib.import_module(library).value_and_grad(cost._original_function, **arguments)

    def both(*arrays: Any) -> tuple[Any, list[Any]]:
        value, gradients = value_and_grad(*arrays)
        return value, [np.asarray(gradient).conj() for gradient in gradients]

    return both


def _by_torch(cost: Any) -> Callable[..., tuple[Any, list[Any]]]:
    def both(*arrays: Any) -> tuple[Any, list[Any]]:
        tensors = [cost._backend._from_numpy(array).requires_grad_() for array in arrays]
        value = cost._original_function(*tensors)
        value.backward()
        return value.item(), cost._backend._sanitize_gradients(tensors)

    return both


def _is_differentiated(problem: Any) -> bool:
    """Whether the gradient is the back end's, which pymanopt stores on first use as it does a given one."""
    stored = problem._euclidean_gradient
    own = problem._original_cost._gradient
    return stored is None or inspect.unwrap(stored, stop=lambda function: function is own) is own


def one_pass(problem: Any) -> Both | None:
    """From a point to its cost and Euclidean gradient. None where the problem has no such pass."""
    if type(problem) is not pymanopt.Problem or not _is_differentiated(problem):
        return None
    cost = problem._original_cost
    match str(cost._backend):
        case "Autograd":
            flat = _by_transform("autograd", "argnum", cost)
        case "Jax":
            flat = _by_transform("jax", "argnums", cost)
        case "PyTorch":
            flat = _by_torch(cost)
        case _:
            return None
    values: list[Any] = []

    def gradient(*arrays: Any) -> Any:
        value, gradients = flat(*arrays)
        values.append(value)
        return gradients[0] if len(gradients) == 1 else gradients

    grouped = problem._wrap_gradient_operator(gradient)

    def both(point: Any) -> tuple[Any, Any]:
        result = grouped(point)
        return values.pop(), result

    return both
