"""Numba's compiler, with a cache that may fail."""

import hashlib
import pickle
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from metapop.errors import warn

F = TypeVar("F", bound=Callable[..., Any])


def given(kind: Any, axes: int) -> Any:
    """The type of an array that is only read."""
    return numba.types.Array(kind, axes, "C", readonly=True)


def compile_for(*arguments: Any) -> Callable[[F], F]:
    """With argument types, compile at import, so that forked workers inherit the machine code.

    A function without them is compiled into its callers, and saved with them.
    """

    def decorate(function: F) -> F:
        if not arguments:
            return cast(F, numba.njit(error_model="numpy")(function))
        signature = numba.void(*arguments)
        try:
            return cast(F, _with_cache(function, signature))
        except OSError as error:
            _tell_once(error.strerror)
        except RuntimeError:  # there is nowhere to write the cache
            pass
        return cast(F, numba.njit(signature, error_model="numpy")(function))

    return decorate


def _with_cache(function: Callable[..., Any], signature: Any) -> Any:
    # Numba renews a cache only when the function's own file changes. It files it by name, so the name holds the others.
    function.__qualname__ = f"{function.__name__}_{_digest_of_called_files()}"
    dispatcher = numba.njit(error_model="numpy", cache=True)(function)
    try:
        dispatcher.compile(signature)
    except (EOFError, pickle.UnpicklingError, ValueError):  # a crash has left a file of the cache empty or cut short
        dispatcher.recompile()  # this clears the cache
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher


@cache
def _digest_of_called_files() -> str:
    text = b"".join(Path(__file__).with_name(name).read_bytes() for name in ("samplers.py", "common.py"))
    return hashlib.sha256(text).hexdigest()[:8]


@cache
def _tell_once(reason: str) -> None:
    """Saving the machine code only spares later runs some seconds, so a full disk need not stop this one."""
    warn(f"The compiled code cannot be saved ({reason}). The run goes on, but each will start slowly.")
