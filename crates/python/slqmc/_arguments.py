"""Python's values as the native module takes them."""

from __future__ import annotations

import json
import numbers
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._errors import InputError, warn
from ._results import Array as Array

Path = str | os.PathLike[str]
Page = tuple[Path | None, bool]
"""The file of a report, and whether it may be overwritten."""
Progress = bool | Callable[[int, int, str], object]


def real_array(name: str, value: Any) -> Array:
    """Float64 numbers, copied only where they are not that already."""
    if hasattr(value, "toarray"):
        value = value.toarray()
    if np.ma.is_masked(value):
        raise InputError(f"{name}: has masked entries; fill or remove them")
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufO":
            return np.require(array, np.float64, "A")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name}: give real numbers, in rows of equal length ({error})") from None
    raise InputError(f"{name}: has the dtype {array.dtype}; give real numbers")


def to_json(name: str, value: object) -> str:
    def plain(item: Any) -> Any:
        return item.tolist() if hasattr(item, "tolist") else list(item)

    try:
        return json.dumps(value, default=plain, allow_nan=False)
    except (TypeError, ValueError, RecursionError):
        raise InputError(f"{name}: give finite numbers, names or lists of them") from None


def problem(settings: Mapping[str, object], **matrices: ArrayLike | None) -> _native.Problem:
    given: dict[str, object] = {**matrices, **{key: settings.get(key) for key in ("E", "N")}}
    settings = {key: value for key, value in settings.items() if key not in ("E", "N")}
    arrays = {key: real_array(key, value) for key, value in given.items() if value is not None}
    keys = ",".join(f"{json.dumps(key)}:{to_json(key, value)}" for key, value in settings.items())
    return _native.Problem(arrays, f"{{{keys}}}")


class FileKey(str):
    """A key that `read_problem` gave. A file serves every function, so it may go unused."""


def warn_of_experiment(known: _native.Problem, settings: Mapping[str, object]) -> None:
    """For the functions that simulate nothing."""
    experiment = json.loads(known.settings())[1]
    for key in settings:
        if key.lower() in experiment and not isinstance(key, FileKey):
            advice = '; for x⁺ = Ax + Bu give time="discrete", and for a held input hold'
            warn([f"{key} has no effect, since nothing is simulated{advice * (key == 'dt')}"])


def count(name: str, value: float | None) -> int | None:
    if value is None:
        return None
    if isinstance(value, numbers.Real) and 0 <= value < 2**63 and value == int(value):
        return int(value)
    raise InputError(f"{name}: is {value!r}; give a whole number that is not negative")


def seconds(name: str, value: float | None) -> timedelta | None:
    if value is None:
        return None
    if isinstance(value, numbers.Real) and value >= 0:
        return timedelta(seconds=min(float(value), 1e12))
    raise InputError(f"{name}: is {value!r}; give a number of seconds that is not negative")


def require(needed: str, given: object, **dependants: object) -> None:
    """Refuse arguments that would do nothing without another."""
    for name, value in dependants.items():
        if given is None and value is not None and value is not False:
            raise InputError(f"{name}: has no effect without {needed}")


@contextmanager
def runner(
    progress: Progress,
    threads: int | None = None,
    simd: str | None = None,
    report: Page = (None, False),
) -> Iterator[_native.Runner]:
    width, (file, overwrite) = 0, report
    require("report", file, overwrite=overwrite)

    def show(done: int, total: int, unit: str) -> None:
        nonlocal width
        line = f"{done / total:.0%} of {total:,} {unit}" if total else f"{done:,} {unit}"
        width = max(width, len(line))
        print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)

    callback = progress if callable(progress) else show if progress else None
    try:
        yield _native.Runner(
            count("threads", threads),
            simd,
            callback,
            None if file is None else (file, bool(overwrite)),
        )
    finally:
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)


def limit_pairs(given: ArrayLike | None) -> list[tuple[float, float]]:
    if given is None:
        return []
    pairs = np.atleast_2d(real_array("input_limits", given))
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError("input_limits: give (low, high), or such a pair for each input")
    return [(float(low), float(high)) for low, high in pairs]
