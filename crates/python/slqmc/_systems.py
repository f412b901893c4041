"""State-space objects, such as python-control's and SciPy's, in place of A and B."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, Protocol, TypeVar, overload

from ._errors import InputError

P = ParamSpec("P")
T = TypeVar("T", covariant=True)


class StateSpace(Protocol):
    @property
    def A(self) -> Any: ...
    @property
    def B(self) -> Any: ...


class TakesStateSpace(Protocol[P, T]):
    @overload
    def __call__(self, system: StateSpace, /, *args: Any, **kwargs: Any) -> T: ...
    @overload
    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> T: ...


def takes_state_space(function: Callable[P, T]) -> TakesStateSpace[P, T]:
    """Let one object stand for the first two arguments. Its C and D are outputs, and not used."""

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> T:
        if args and _is_state_space(args[0]):
            system = args[0]
            args, kwargs = (system.A, system.B, *args[1:]), _with_keys_of(system, kwargs)
        return function(*args, **kwargs)

    return call


def _is_state_space(value: object) -> bool:
    if hasattr(value, "num") and hasattr(value, "den"):
        raise InputError(
            "A: is a transfer function, which has no states; convert it to state space"
        )
    # A data frame may have columns of these names.
    return hasattr(value, "A") and hasattr(value, "B") and not hasattr(value, "columns")


def _with_keys_of(system: Any, given: dict[str, Any]) -> dict[str, Any]:
    keys = dict(given)
    if getattr(system, "E", None) is not None:
        keys.setdefault("E", system.E)
    # SciPy's continuous models have a dt of None, and python-control's 0.
    if hasattr(system, "dt"):
        time = "discrete" if system.dt else "continuous"
        if keys.get("time") is None:
            keys["time"] = time
        elif system.dt is not None and str(keys["time"]).lower() != time:
            raise InputError(f"time: the model's dt of {system.dt} makes it {time}; leave time out")
    return keys
