"""Stops a solver's function that has outlived its time, even one that never asks anything of its task."""

import contextlib
import ctypes
import math
import threading
import time
from collections.abc import Iterator

PERIOD = 0.1


class Overdue(BaseException):
    """It is no `Exception`, so that a solver which catches those does not go on."""


def _raise_in(thread: int, kind: type[BaseException] | None) -> None:
    """With None, takes back an exception that has not yet been raised."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), kind and ctypes.py_object(kind))


class Watchdog:
    """One thread for a whole benchmark, since starting one for each run would be on the solver's clock."""

    def __init__(self) -> None:
        self._watched = threading.get_ident()
        self._deadline = math.inf
        self._lock = threading.Lock()
        self._closed = threading.Event()

    def __enter__(self) -> "Watchdog":
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()

    def _watch(self) -> None:
        while not self._closed.wait(PERIOD):
            with self._lock:
                if time.monotonic() >= self._deadline:
                    self._deadline = math.inf
                    _raise_in(self._watched, Overdue)

    @contextlib.contextmanager
    def limit(self, seconds: float | None) -> Iterator[None]:
        self._deadline = math.inf if seconds is None else time.monotonic() + seconds
        try:
            yield
        finally:
            with self._lock:
                if self._deadline == math.inf:
                    _raise_in(self._watched, None)
                self._deadline = math.inf
