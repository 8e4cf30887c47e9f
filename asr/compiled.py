"""How inner loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_njit: Any = numba.njit  # its stubs lack some of the options used here
# Infinities and NaN keep their meaning: a forbidden arc has a score of minus infinity.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz", "arcp"}}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}


def kernel(function: Function) -> Function:
    """Compile with numba, releasing the GIL, and cache the code on disk if there is a place for it."""
    try:
        compiled = _njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    except RuntimeError:  # a read-only install without a home folder
        return cast(Function, _njit(**_OPTIONS)(function))
    with suppress(ImportError, AttributeError):
        _load_without_the_compiler(compiled._cache)
    return cast(Function, compiled)


def _load_without_the_compiler(cache: Any) -> None:
    """Save a quarter of a second at start-up: numba sets up its whole compiler before it reads its cache.

    This uses private names. Where they are missing, numba loads the code in its usual way.
    """
    from numba.core.runtime import rtsys

    start_runtime, guard, load = (
        rtsys.initialize,
        cache._guard_against_spurious_io_errors,
        cache._load_overload,
    )

    def load_overload(signature: Any, context: Any) -> Any:
        start_runtime(context)
        with guard():
            return load(signature, context)

    cache.load_overload = load_overload


def inline(function: Function) -> Function:
    """Compile a small function into the kernels that call it."""
    return cast(Function, _njit(inline="always", **_OPTIONS)(function))


def hot(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function for kernels to call. It must allocate nothing, and so counts no references."""
    return _njit(_nrt=False, **_INNER)(function)


def hot_inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `hot`, for a small function that must cost no call."""
    return _njit(_nrt=False, forceinline=True, **_INNER)(function)


def for_kernel(array: Any, dtype: type = np.float32) -> np.ndarray:
    """A contiguous, writable array of one type, copied only if need be, so that kernels compile once."""
    array = np.asarray(array, dtype, order="C")
    return array if array.flags.writeable else array.copy()
