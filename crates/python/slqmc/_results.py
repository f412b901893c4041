"""Results: the command line's JSON fields as attributes, with NumPy arrays for matrices."""

from __future__ import annotations

import json
import os
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _native, _notebook

Array = NDArray[np.float64]
R = TypeVar("R", bound="Record")


class Record(dict[str, Any]):
    """A JSON object whose fields are also attributes."""

    __module__ = "slqmc"
    _text: str | None = None

    def __getattr__(self, name: str) -> Any:
        if name in self:
            return self[name]
        raise AttributeError(f"{type(self).__name__} has no field {name!r}")

    def __dir__(self) -> list[str]:
        return [*self, *super().__dir__()]

    def __repr__(self) -> str:
        return self._text or super().__repr__()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """IPython would show a plain dict."""
        printer.text(repr(self))

    def _repr_html_(self) -> str:
        return _notebook.html(self)

    def _fill(self: R, parts: _native.Parts) -> R:
        fields, self._text, matrices = parts
        self.update(dict.fromkeys(type(self).__annotations__))
        self.update(json.loads(fields, object_hook=Record))
        for dotted, matrix in matrices:
            table, _, name = dotted.rpartition(".")
            (self[table] if table else self)[name] = matrix
        return self


class Solution(Record):
    """A solution of the Riccati equation. Fields that do not apply are None."""

    __module__ = "slqmc"
    P: Array
    """The optimal cost from x is x'Px."""
    K: Array
    """The optimal input is u = Kx, not u = −Kx."""
    P_stderr: Array | None
    K_stderr: Array | None
    Kw: Array | None
    """In a game, the worst disturbance is d = Kw·x."""
    Kw_stderr: Array | None
    poles: Array | None
    """Those of the mean closed loop, as rows of [real, imaginary]."""
    least_gamma: float | None
    schedule: Record | None
    """With `schedule=True`, the gains `K` at each `time` up to the horizon."""
    method: str
    iterations: int
    resets: int
    residual: float
    stabilising: bool
    margin: float
    """The decay rate of E|x|² in closed loop."""
    observable: bool | None
    average_cost: float | None
    """tr(G'PG), where there is additive noise."""
    average_cost_stderr: float | None
    sketch_error: float | None
    """Under common noise, the relative error that is owed to what the sketches missed."""
    rank: int | None
    condition: float | None
    paths: int | None
    path_steps: int | None
    partial: bool | None
    sample_time: float | None
    """This and the next seven say what was found in a recording."""
    input_delay: int | None
    offset: Record | None
    """The operating point `x`, `u`, where the recording's origin is no equilibrium."""
    rows_left_out: int | None
    multiplicative_noise: bool | None
    sensor_noise: str | None
    halves_disagreement: float | None
    errors_widened: bool | None
    reference: Record | None
    """The known plant's P, K, P_error, K_error, R1, R2 and margin."""
    accuracy: Record | None
    """The estimated error, where a tolerance was asked for."""
    warnings: list[str]
    provenance: Record
    """The version, and every setting as resolved."""

    @classmethod
    def _from_parts(cls, parts: _native.Parts) -> Solution:
        solution = cls()._fill(parts)
        lists: list[tuple[Record | None, str]]
        lists = [(solution, "Kw"), (solution, "Kw_stderr"), (solution, "poles")]
        lists += [(solution.schedule, name) for name in ("time", "K", "Kw")]
        for table, name in [*lists, (solution.reference, "Kw")]:
            if table and table.get(name) is not None:
                table[name] = np.array(table[name], dtype=np.float64)
        return solution


class Statistics(Record):
    """All that is kept of simulated paths. The matrices have a row for each window."""

    __module__ = "slqmc"
    I_xx: Array
    delta_xx: Array
    delta_xu: Array
    delta_uu: Array
    format_version: int
    states: int
    inputs: int
    disturbances: int
    time: str
    paths: int
    path_steps: int
    complete: bool
    missing_shards: list[str]
    digest: str
    experiment: Record

    def __init__(self, sums: _native.Statistics) -> None:
        self._sums = sums
        self._fill(sums.parts())

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the file that the command line and `read_statistics` read."""
        self._sums.save(path, overwrite)
