"""Every public name of a release still exists, and takes the arguments that it took."""

import ast
import dataclasses
import importlib
import inspect
import json
from pathlib import Path

import pytest


def describe(item):
    """An item's parameters as (name, kind, default), or its fields if it is a result."""
    if dataclasses.is_dataclass(item):
        return [[field.name, "FIELD", None] for field in dataclasses.fields(item)]
    if not callable(item) or (inspect.isclass(item) and issubclass(item, Warning)):
        return []
    parameters = inspect.signature(item).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters]


PYMANOPTS_ORDER = ["rdrsom.pymanopt:TrustRegions", "rdrsom.pymanopt:ConjugateGradient"]
RELEASED = {
    (release, name): parameters
    for release in ["0_3", "0_4"]
    for name, parameters in json.loads(Path(__file__).with_name(f"released_{release}.json").read_text()).items()
}


@pytest.mark.parametrize(("release", "name"), RELEASED)
def test_a_released_name_keeps_its_arguments(release, name):
    module, path = name.split(":")
    item = importlib.import_module(module)
    for part in path.split("."):
        item = getattr(item, part)
    now, then = describe(item), RELEASED[release, name]
    if release == "0_3" and name in PYMANOPTS_ORDER:
        # Their positional arguments are pymanopt's; those of 0.3 stay as keywords.
        item(**{keyword: ast.literal_eval(default) for keyword, _, default in then})
        return
    ordered = [parameter for parameter in then if parameter[1] != "KEYWORD_ONLY"]
    assert now[: len(ordered)] == ordered
    defaults = {parameter[0]: parameter[2] for parameter in now}
    assert all(defaults[keyword] == default for keyword, _, default in then)
    added = [parameter for parameter in now if parameter[0] not in [old[0] for old in then]]
    assert all(default is not None or kind.startswith(("VAR", "FIELD")) for _, kind, default in added)
