"""Checks and conversions that all the problems share."""

import operator
import os
import re
import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypedDict, TypeGuard

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Path = str | os.PathLike[str]


class InputWarning(UserWarning):
    """Something was decided or left out while the input was read."""


class ResultWarning(UserWarning):
    """The answer should not be taken on trust."""


def no_result(operation: str, *, has_formula: bool) -> Exception:
    """Why an exponential, a logarithm or an inverse retraction gave nothing."""
    if has_formula:
        return ValueError(f"{operation} is not defined between points that lie so far apart")
    other = "retract" if operation == "exp" else "inverse_retraction"
    return NotImplementedError(f"this manifold has no formula for {operation}; use {other}")


class Dialect(TypedDict):
    """How a file is written. Whatever is None is found from the file."""

    encoding: str | None
    delimiter: str | None
    decimal_comma: bool | None
    header: bool | None
    comments: bool | None


NO_DIALECT = Dialect(encoding=None, delimiter=None, decimal_comma=None, header=None, comments=None)


def _as_argument(flag: re.Match[str]) -> str:
    value = {"yes": "True", "no": "False"}.get(flag[2], repr(flag[2].strip("'")))
    return f"{flag[1].replace('input-', '').replace('-', '_')}={value}"


def in_python_terms(message: str) -> str:
    """The message, with arguments in place of the command's flags."""
    flags = "encoding|delimiter|decimal-comma|header|comments|columns|epoch|input-format|calibrate"
    return re.sub(
        rf"--({flags}) ('.'|yes|no\b|none|anchors|[\w-]*[\d-][\w,-]*\w|\d+|matrix|rudy)", _as_argument, message
    )


@contextmanager
def advising_in_python_terms() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(in_python_terms(str(error))) from None


def is_path(value: object) -> TypeGuard[Path]:
    return isinstance(value, str | os.PathLike)


def is_frame(value: object) -> bool:
    return hasattr(value, "to_csv") and hasattr(value, "columns")


def reals(value: Any, what: str) -> Array:
    """The value as aligned doubles, from any real dtype and memory order."""
    if type(value) is np.ndarray and value.dtype == np.float64 and value.flags.aligned:
        return value
    try:
        if hasattr(value, "isna") and not any(dtype.kind == "c" for dtype in np.atleast_1d(value.dtypes)):
            value = value.to_numpy(np.float64, na_value=np.nan)
        if isinstance(value, np.ma.MaskedArray) and value.dtype.kind != "c":
            value = np.where(np.ma.getmaskarray(value), np.nan, value.data)
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if array.dtype.kind == "c":
            raise TypeError("it is complex")
        return np.require(array, np.float64, "A")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must hold real numbers: {error}") from None


def count(value: Any, what: str, least: int = 0) -> int:
    if not hasattr(value, "__index__") or not least <= operator.index(value) < 2**64:
        raise ValueError(f"{what} must be a whole number, {least} or more, not {value!r}")
    return operator.index(value)


def column_choice(columns: Sequence[str | int] | None) -> list[str]:
    return columns.split(",") if isinstance(columns, str) else [str(column) for column in columns or []]


def native_ids(ids: Sequence[str]) -> list[Hashable]:
    """A file's ids: integers if all are written as such, and otherwise text."""
    are_integers = all(id.removeprefix("-").isdecimal() and str(int(id)) == id for id in ids)
    return [int(id) if are_integers else id for id in ids]


def in_reading_order(ids: Iterable[Any]) -> list[Any]:
    """Distinct ids as a file's would be numbered: by value if all are integers, and otherwise as they come."""
    distinct = list(dict.fromkeys(ids))
    return sorted(distinct) if all(isinstance(id, int | np.integer) for id in distinct) else distinct


def tell(notes: Iterable[str], doubts: Iterable[str] = (), status: str = "converged") -> None:
    """Warns the caller of a public function. The note that only says how input was read is left to `notes`."""
    for note in notes:
        if ": read as " not in note:
            warnings.warn(note, InputWarning, stacklevel=3)
    for doubt in [*doubts, *([f"the solve ended as {status}"] if status != "converged" else [])]:
        warnings.warn(in_python_terms(doubt), ResultWarning, stacklevel=3)
