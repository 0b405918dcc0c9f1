"""dimod's forms of a model, which state its offset and may state its kind of variable."""

from collections.abc import Mapping
from numbers import Real
from typing import Any


def unpacked(model: Any, spins: bool) -> tuple[Any, bool, float]:
    """The terms, whether the variables are spins, and the offset."""
    vartype = getattr(getattr(model, "vartype", None), "name", None)
    terms = model
    offset = getattr(model, "offset", 0.0) if vartype else 0.0
    if vartype and hasattr(model, "quadratic"):
        terms = {(name, name): bias for name, bias in model.linear.items()} | dict(model.quadratic)
    elif isinstance(model, tuple) and [isinstance(part, Mapping) for part in model] == [True, False]:
        terms, offset = model
    elif isinstance(model, tuple) and len(model) in (2, 3) and isinstance(model[1], Mapping):
        fields = model[0].items() if isinstance(model[0], Mapping) else enumerate(model[0])
        if any(i == j for i, j in model[1]):
            raise ValueError("an Ising model's couplings must each join two different spins")
        terms = {(name, name): bias for name, bias in fields} | dict(model[1])
        vartype = "SPIN"
        offset = model[2] if len(model) == 3 else 0.0
    if spins and vartype == "BINARY":
        raise ValueError("the model says that its variables are binary, which contradicts spins=True")
    if not isinstance(offset, Real):
        raise ValueError(f"the offset must be a number, not {offset!r}")
    return terms, spins or vartype == "SPIN", float(offset)
