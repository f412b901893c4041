"""Simulations and studies."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from . import _native
from ._arguments import Path, Progress, count, problem, require, runner, seconds, to_json
from ._errors import InputError, warn
from ._results import Record, Statistics
from ._systems import takes_state_space

Shard = tuple[int, int] | str
MATRICES = frozenset([*"ABCDGQRS", "Bw", "Dw"])


class Output(NamedTuple):
    """Where work is saved, and which part of it is run."""

    path: Path
    shard: str
    resume: bool
    overwrite: bool
    max_time: timedelta | None


def _output(
    path: Path, shard: Shard | None, resume: bool, overwrite: bool, max_time: float | None
) -> Output:
    part = "/".join(map(str, shard)) if isinstance(shard, tuple | list) else str(shard or "0/1")
    return Output(path, part, bool(resume), bool(overwrite), seconds("max_time", max_time))


@takes_state_space
def simulate(
    A: ArrayLike,
    B: ArrayLike,
    *,
    C: ArrayLike | None = None,
    D: ArrayLike | None = None,
    G: ArrayLike | None = None,
    Bw: ArrayLike | None = None,
    Dw: ArrayLike | None = None,
    Q: ArrayLike | None = None,
    R: ArrayLike | None = None,
    S: ArrayLike | None = None,
    out: Path | None = None,
    shard: Shard | None = None,
    resume: bool = False,
    overwrite: bool = False,
    checkpoint_every: float | None = None,
    max_time: float | None = None,
    progress: Progress = False,
    threads: int | None = None,
    simd: str | None = None,
    **settings: object,
) -> Statistics:
    """Simulate paths of the plant, and return their statistics. A cost is not used.

    With `out`, they are saved to that file every `checkpoint_every` seconds, on Ctrl-C and at
    `max_time`, and `resume` goes on from it. `shard=(i, k)` runs one part for `merge`.
    `settings` are keys of [experiment].
    """
    saving = {"checkpoint_every": checkpoint_every, "max_time": max_time, "overwrite": overwrite}
    require("out", out, shard=shard, resume=resume, **saving)
    plant = problem(settings, A=A, B=B, C=C, D=D, G=G, Bw=Bw, Dw=Dw, Q=Q, R=R, S=S)
    output = None if out is None else _output(out, shard, resume, overwrite, max_time)
    with runner(progress, threads, simd) as run:
        sums = _native.simulate(run, plant, output, seconds("checkpoint_every", checkpoint_every))
    warn(plant.warnings() + sums.warnings())
    return Statistics(sums)


def read_statistics(path: Path) -> Statistics:
    """Read a statistics file, and check its checksum."""
    return Statistics(_native.read_statistics(path))


def merge(files: Iterable[Path], *, progress: Progress = False) -> Statistics:
    """Join the statistics files of one experiment's shards, given in any order."""
    with runner(progress) as run:
        sums = _native.merge(run, [files] if isinstance(files, str) else list(files))
    warn(sums.warnings())
    return Statistics(sums)


def study(
    source: Path | Mapping[str, Any],
    out: Path,
    *,
    sweep: Mapping[str, Iterable[object]] | None = None,
    replications: int | None = None,
    title: str | None = None,
    shard: Shard | None = None,
    resume: bool = False,
    overwrite: bool = False,
    max_time: float | None = None,
    progress: Progress = False,
    threads: int | None = None,
    simd: str | None = None,
) -> Record:
    """Run a convergence study into the folder `out`, and return its summary.json.

    `source` is a study file, or a problem as a dict of matrices and settings. `sweep` gives
    keys of [experiment] and [solver] their values; all combinations run.
    """
    subject: Path | _native.Problem
    if isinstance(source, Mapping):
        settings = {key: value for key, value in source.items() if key not in MATRICES}
        subject = problem(settings, **{key: source[key] for key in source.keys() & MATRICES})
    else:
        subject = source
    for key, values in (sweep or {}).items():
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"sweep.{key}: give a list of values")
    axes = to_json("sweep", list((sweep or {}).items()))
    output = _output(out, shard, resume, overwrite, max_time)
    with runner(progress, threads, simd) as run:
        text = _native.study(run, subject, output, axes, count("replications", replications), title)
    summary: Record = json.loads(text, object_hook=Record)
    warn(summary.warnings)
    return summary
