import os
from collections.abc import Callable, Sequence
from datetime import timedelta
from typing import TypeAlias

from ._arguments import Array
from ._runs import Output

_Path: TypeAlias = str | os.PathLike[str]
Parts: TypeAlias = tuple[str, str, list[tuple[str, Array]]]
VERSION: str

class Runner:
    def __init__(
        self,
        threads: int | None,
        simd: str | None,
        progress: Callable[[int, int, str], object] | None,
        report: tuple[_Path, bool] | None,
    ) -> None: ...

class Problem:
    def __init__(self, arrays: dict[str, Array], settings: str) -> None: ...
    @staticmethod
    def read(path: _Path) -> Problem: ...
    def arrays(self) -> list[tuple[str, Array]]: ...
    def settings(self) -> str: ...
    def warnings(self) -> list[str]: ...

class Statistics:
    def parts(self) -> Parts: ...
    def warnings(self) -> list[str]: ...
    def save(self, path: _Path, overwrite: bool) -> None: ...

def solve(runner: Runner, problem: Problem, horizon: float | None, least_gamma: bool) -> Parts: ...
def evaluate(
    runner: Runner,
    problem: Problem,
    gains: tuple[Array, Array | None],
    input_limits: list[tuple[float, float]],
    charts: bool,
) -> Parts: ...
def learn(
    runner: Runner,
    problem: Problem,
    exact: bool,
    tolerance: float | None,
    max_paths: int | None,
    max_time: timedelta | None,
) -> Parts: ...
def learn_from_simulator(
    runner: Runner,
    problem: Problem,
    simulator: object,
    tolerance: float,
    max_paths: int | None,
    max_time: timedelta | None,
) -> Parts: ...
def learn_from_statistics(runner: Runner, problem: Problem, statistics: Statistics) -> Parts: ...
def learn_from_data(
    runner: Runner,
    problem: Problem,
    logs: Sequence[tuple[Array | None, Array, Array, Array | None]],
    how: object,
    sample_time: float | None,
) -> Parts: ...
def learn_from_files(
    runner: Runner, problem: Problem, files: Sequence[object], how: object, columns: object
) -> Parts: ...
def simulate(
    runner: Runner, problem: Problem, output: Output | None, checkpoint_every: timedelta | None
) -> Statistics: ...
def read_statistics(path: _Path) -> Statistics: ...
def merge(runner: Runner, files: Sequence[_Path]) -> Statistics: ...
def study(
    runner: Runner,
    source: Problem | _Path,
    output: Output,
    sweep: str,
    replications: int | None,
    title: str | None,
) -> str: ...
