"""A DataFrame's columns, chosen by the rules for the CSV of it."""

import os
import tempfile
from collections.abc import Sequence
from typing import Any

from . import _native

# The readers judge a column by this many rows.
SAMPLE = 2000


def is_unnamed(frame: Any) -> bool:
    return list(frame.columns) == list(range(frame.shape[1]))


def chosen_columns(frame: Any, columns: Sequence[Any]) -> list[int]:
    """The places, from 0, of columns given by label, or else by number from 1."""
    labels = list(frame.columns)
    items = columns.split(",") if isinstance(columns, str) else list(columns)
    if all(labels.count(item) == 1 for item in items):
        return [labels.index(item) for item in items]
    if not is_unnamed(frame) and all(isinstance(item, int) and 1 <= item <= len(labels) for item in items):
        return [int(item) - 1 for item in items]
    raise ValueError(f"columns must each name one of {labels}, or all be numbers from 1; not {items}")


def found_columns(frame: Any, kind: str) -> list[int]:
    """The places that the reader of a "graph", a "model" or a "table" would take."""
    sample = frame.head(SAMPLE)
    # CSV would write a truth value as a word.
    sample = sample.astype({label: float for label, dtype in sample.dtypes.items() if dtype.kind == "b"})
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "DataFrame")
        sample.to_csv(path, index=False)
        try:
            return _native.columns(kind, path)
        except ValueError as error:
            message = str(error).replace(os.path.join(folder, ""), "").replace("--columns", "columns=")
            raise ValueError(message) from None
