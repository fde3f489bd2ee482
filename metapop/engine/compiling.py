"""Numba's compiler, with a cache that may fail."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from metapop.errors import warn

F = TypeVar("F", bound=Callable[..., Any])


class _Cache(FunctionCache):  # type: ignore[misc]
    """Saving the machine code only spares later runs some seconds, so a full disk need not stop this one."""

    told = False

    def save_overload(self, signature: Any, data: Any) -> None:
        try:
            super().save_overload(signature, data)
        except OSError as error:
            if not _Cache.told:
                warn(
                    f"The compiled code cannot be saved ({error.strerror}). The run goes on, but each will start "
                    f"slowly."
                )
            _Cache.told = True


def compile_for(*arguments: Any) -> Callable[[F], F]:
    """With argument types, compile at import, so that forked workers inherit the machine code."""

    def decorate(function: F) -> F:
        dispatcher = numba.njit(error_model="numpy")(function)
        with suppress(RuntimeError):  # nowhere to write the cache
            dispatcher._cache = _Cache(function)
        if arguments:
            dispatcher.compile(numba.void(*arguments))
            dispatcher.disable_compile()
        return cast(F, dispatcher)

    return decorate
