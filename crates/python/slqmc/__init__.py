"""Stochastic linear-quadratic control by parallel Monte Carlo.

The plant is dx = (Ax + Bu) dt + Σ (Cx + Du) dw + G dv: C and D are noise matrices, not outputs.
The cost is E∫ x'Qx + 2x'Su + u'Ru dt. Gains are for u = Kx, not u = −Kx.

    >>> import slqmc
    >>> slqmc.solve(A=1, B=1, Q=3, R=1).K
    array([[-3.]])

Matrices are numbers, lists or arrays of any real dtype. C and D may list a matrix for each
Brownian motion. Any key of a problem file's [experiment] or [solver] is a keyword argument.
Long calls release the GIL and stop on Ctrl-C. They take `progress=True` for a line on standard
error, or a function of (done, total, unit). `learn`, `simulate` and `study` also take `threads`
and `simd`, and `solve` takes `threads`. They change no number. Calls that give or judge a gain
take `report="gain.html"` for one page with its plots, and `overwrite=True` to replace that.
"""

from ._answers import learn, learn_from_statistics, read_problem, solve
from ._errors import Error, InputError, MachineError, NoAnswerError, SlqmcWarning, StoppedError
from ._evaluate import Evaluation, evaluate
from ._native import VERSION as _VERSION
from ._recordings import learn_from_data, learn_from_files
from ._results import Record, Solution, Statistics
from ._runs import merge, read_statistics, simulate, study
from ._simulators import learn_from_simulator

__version__: str = _VERSION
__all__ = [
    "Error",
    "Evaluation",
    "InputError",
    "MachineError",
    "NoAnswerError",
    "Record",
    "SlqmcWarning",
    "Solution",
    "Statistics",
    "StoppedError",
    "evaluate",
    "learn",
    "learn_from_data",
    "learn_from_files",
    "learn_from_simulator",
    "learn_from_statistics",
    "merge",
    "read_problem",
    "read_statistics",
    "simulate",
    "solve",
    "study",
]
