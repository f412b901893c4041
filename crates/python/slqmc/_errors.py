"""An exception for each of the command line's exit codes."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable

from ._results import Solution


class Error(Exception):
    """The base of slqmc's exceptions."""

    __module__ = "slqmc"
    cause: str | None = None
    """A name for the cause, such as `not_stabilisable`, where the class leaves it open."""


class InputError(Error, ValueError):
    """Bad input. The message names the key and the cause."""

    __module__ = "slqmc"


class NoAnswerError(Error, ArithmeticError):
    """Valid input with no answer. The message names the cause and a remedy."""

    __module__ = "slqmc"
    best_estimate: Solution | None = None
    """What was reached, where a tolerance was not."""


class MachineError(Error, OSError):
    """A failure of the machine, such as a full disk."""

    __module__ = "slqmc"


class StoppedError(Error):
    """A simulation or study reached `max_time`, and saved its progress."""

    __module__ = "slqmc"


class SlqmcWarning(UserWarning):
    """Something to know before relying on an answer."""

    __module__ = "slqmc"


def warn(messages: Iterable[str]) -> None:
    """Warn at the line outside this package that led here."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, SlqmcWarning, stacklevel=level)
