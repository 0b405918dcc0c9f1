"""Sensor network localization. Data in memory go through the same reader as files, and so follow the same rules."""

import csv
import os
import tempfile
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._inputs import (
    NO_DIALECT,
    Array,
    Dialect,
    column_choice,
    count,
    in_python_terms,
    is_frame,
    is_path,
    native_ids,
    reals,
    tell,
)

BAD_FIT = "the ranges fit badly as a whole; check their units, the anchors, and the number of dimensions"


class Unchosen(str):
    """A default that gives way to what the data show, where the same word from the caller would not."""


DEFAULT_LOSS = Unchosen("tukey")


class Residual(NamedTuple):
    """One range with its fit."""

    a: Hashable
    b: Hashable
    distance: float
    fitted: float
    studentized: float
    discounted: bool


@dataclass(frozen=True, eq=False)
class Localization:
    """Positions, and how far each can be trusted. Rows and lists are in the order of `ids`."""

    ids: list[Hashable]
    """The sensors; with `epoch`, pairs of a tag and an epoch."""
    positions: Array
    """NaN for a sensor that is cut off."""
    deviations: Array
    """The standard deviation of each coordinate; infinite where the ranges leave a sensor free to move."""
    flags: list[str | None]
    """None, "cut_off", "too_few_ranges", "bad_fit" or "ambiguous"."""
    noise: float | None
    """The standard deviation of a typical range."""
    status: str
    residuals: list[Residual]
    notes: list[str]
    offset: float | None = None
    """What was found to be added to every range. This and the rest are None, or empty, unless they were fitted."""
    scale: float | None = None
    """The factor on every range."""
    delays: dict[Hashable, float] = field(default_factory=dict)
    """What each sensor and each anchor adds to its ranges."""
    blocked_share: float | None = None
    """The share of the ranges that a blocked path has lengthened."""
    blocked_excess: float | None = None
    """By how much, on average."""
    moved_anchors: dict[Hashable, list[float]] = field(default_factory=dict)
    """The likely position of each anchor that seems to be entered wrongly."""
    discounted_anchors: dict[Hashable, list[float]] = field(default_factory=dict)
    """The anchors that do not fit and were left in place, each with the position that its ranges suggest."""

    def __repr__(self) -> str:
        flagged = sum(flag is not None for flag in self.flags)
        return f"Localization({len(self.ids)} sensors, flagged={flagged}, noise={self.noise}, status={self.status!r})"


@dataclass
class Scratch:
    """Writes tables for the reader, and remembers which of the user's ids each piece of text stands for."""

    folder: str
    originals: dict[str, Hashable] = field(default_factory=dict)

    def cell(self, value: Any) -> str:
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float):
            if not value.is_integer() or abs(value) > 1e15:
                return "" if value != value else repr(value)
            value = int(value)
        text = "" if value is None or str(value) == "<NA>" else str(value)
        if text.startswith(("#", "%", "//")) or "\n" in text:
            raise ValueError(f"the id {text!r} looks like a comment or holds a line break")
        self.originals.setdefault(text, value)
        return text

    def file(self, name: str, header: Sequence[Any], rows: Any) -> str:
        path = os.path.join(self.folder, name)
        with open(path, "w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter="\t").writerows([self.cell(cell) for cell in row] for row in [header, *rows])
        return path

    def frame(self, name: str, frame: Any) -> str:
        # An index that only counts the rows is no id.
        has_ids = frame.index.name is not None or type(frame.index).__name__ != "RangeIndex"
        has_ids = has_ids or list(frame.index) == list(frame.columns)
        header = [frame.index.name or ""] * has_ids + list(frame.columns)
        return self.file(name, header, frame.itertuples(index=has_ids))

    def rows(self, name: str, rows: Any, header: list[str]) -> str:
        widths = {len(row) if isinstance(row, list | tuple | np.ndarray) else 0 for row in rows}
        if widths not in ({3}, {4}):
            raise ValueError(f"{name} must be rows of ({', '.join(header[:3])}[, {header[3]}])")
        return self.file(name, header[: widths.pop()], rows)

    def ranges(self, given: Any) -> str:
        if is_path(given) or is_frame(given):
            return os.fspath(given) if is_path(given) else self.frame("ranges", given)
        rows = given.toarray() if hasattr(given, "toarray") else given
        rows = rows.tolist() if hasattr(rows, "tolist") else list(rows)
        is_square = all(isinstance(row, list) and len(row) == len(rows) for row in rows) and len(rows) > 1
        if is_square and all(row[i] == 0 or row[i] != row[i] for i, row in enumerate(rows)):
            return self.file("ranges", ["", *range(len(rows))], ([i, *row] for i, row in enumerate(rows)))
        return self.rows("ranges", rows, ["from", "to", "distance", "sigma"])

    def anchors(self, given: Any) -> str:
        if is_path(given) or is_frame(given):
            return os.fspath(given) if is_path(given) else self.frame("anchors", given)
        if isinstance(given, Mapping):
            given = [[id, *reals(point, "a position").ravel()] for id, point in given.items()]
        return self.rows("anchors", given, ["id", "x", "y", "z"])


def localize(
    ranges: Any,
    anchors: Any = None,
    *,
    dim: int | None = None,
    radio_range: float | None = None,
    exact_anchors: bool = False,
    loss: str = DEFAULT_LOSS,
    side: str | None = None,
    height: float | None = None,
    columns: Sequence[str | int] | None = None,
    epoch: str | None = None,
    seed: int = 0,
    max_time: float | None = None,
    calibrate: Sequence[str] | None = None,
    window: float | None = None,
    missing: Any = (),
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal_comma: bool | None = None,
    header: bool | None = None,
    comments: bool | None = None,
) -> Localization:
    """Estimates sensors' positions from the distances between them.

    Args:
        ranges: Rows of `(a, b, distance[, sigma])`, a square matrix whose gaps are 0 or NaN, a DataFrame, or a path.
        anchors: A dictionary of known positions by id, rows of `(id, x, y[, z])`, a DataFrame, or a path.
            None or NaN is a coordinate that is not known.
        dim: 2 or 3. By default that of the anchors, or else 3.
        radio_range: Two sensors have a range exactly when they are within this distance.
        exact_anchors: Whether ranges to anchors are exact constraints.
        loss: How much an outlier may pull: "tukey", "cauchy", "huber", "squared", or "nlos" for blocked paths.
            Unless one is given, "nlos" is used where the ranges show them.
        side: "above" or "below": where the sensors lie, seen from nearly level anchors.
        height: The z of every sensor.
        columns: The columns of the two ends, the distance and any deviation, by name or by number from 1.
        epoch: A column whose every value gives each tag a position of its own, or "none" if no tag moves.
        seed: The same seed gives the same result.
        max_time: Seconds after which the best positions so far are returned.
        calibrate: Those of "offset", "scale" and "delays" to fit, or "none". By default, those that the ranges show.
            "anchors" lets an anchor that does not fit be moved.
        window: The seconds within which a tag's ranges belong to one epoch.
        missing: A value, or several, that means no reading.
        encoding, delimiter, decimal_comma, header, comments: How a file is written, where it leaves that open.
    """
    dialect = Dialect(
        encoding=encoding, delimiter=delimiter, decimal_comma=decimal_comma, header=header, comments=comments
    )
    if dim not in (None, 2, 3):
        raise ValueError(f"dim is 2 or 3, not {dim!r}")
    given: dict[str, object] = {
        "dim": dim,
        "radio_range": radio_range,
        "exact_anchors": bool(exact_anchors),
        "side": side,
    }
    biases = column_choice(calibrate)
    given |= {"loss": None if loss is DEFAULT_LOSS else loss, "window": window}
    given |= {"calibrate": None if calibrate is None else [] if biases == ["none"] else biases}
    given |= {"missing": [str(value) for value in np.atleast_1d(missing).tolist()]}
    given |= {"height": height, "epoch": epoch, "seed": count(seed, "seed"), "max_time": max_time}
    given["dialect"] = dialect if is_path(ranges) else NO_DIALECT
    given["points_dialect"] = {**dialect, "header": None} if is_path(anchors) else NO_DIALECT
    with tempfile.TemporaryDirectory() as folder:
        scratch = Scratch(folder)
        prefix = os.path.join(folder, "")
        files = {"ranges": scratch.ranges(ranges), "anchors": None if anchors is None else scratch.anchors(anchors)}
        try:
            found = _native.localize({**given, **files, "columns": column_choice(columns)})
        except ValueError as error:
            raise ValueError(in_python_terms(str(error).replace(prefix, ""))) from None

    texts = list({end for row in found["residuals"] for end in row[:2]} | set(found["ids"]))
    originals = dict(zip(texts, native_ids(texts), strict=True)) | scratch.originals
    for text, pair in zip(found["ids"], found["epochs"], strict=False):
        originals[text] = tuple(originals.get(part, part) for part in pair) if pair else originals[text]
    notes, doubts = ([text.replace(prefix, "") for text in found[kind]] for kind in ["notes", "warnings"])
    flagged = Counter(filter(None, found["flags"]))
    doubts += [f"{number} sensor(s) are flagged {flag}" for flag, number in flagged.items()]
    named = dict(found["discounted_anchors"] + found["moved_anchors"])
    suspects = [id for id in found["suspect_anchors"] if id not in named]
    doubts += [f"half or more of the ranges to anchor {id!r} do not fit" for id in suspects]
    tell(notes, doubts + [BAD_FIT] * found["is_bad_fit"], found["status"])
    residuals = [Residual(originals[a], originals[b], *figures) for a, b, *figures in found["residuals"]]
    figures = {name: found[name] for name in ["positions", "deviations", "flags", "noise", "status"]}
    figures |= {name: found[name] for name in ["offset", "scale", "blocked_share", "blocked_excess"]}
    figures |= {
        name: {originals[id]: value for id, value in found[name]}
        for name in ["delays", "moved_anchors", "discounted_anchors"]
    }
    notes += found["findings"]
    return Localization([originals[id] for id in found["ids"]], **figures, residuals=residuals, notes=notes)
