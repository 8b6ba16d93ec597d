"""Decorators for numba kernels.

Kernels release the GIL and run on thread pools. None uses `parallel=True`, which aborts the process when two
requests enter it on numba's workqueue layer.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from pce.jit.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

_COMMON = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """A function that Python calls. It is cached on disk, and may allocate arrays."""
    return _cached(function)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that allocates nothing and returns no array, and so is spared all reference counting."""
    return _cached(function, _nrt=False)


def step(function: Function) -> Function:
    """Part of a kernel. Like a `lean_kernel` it allocates nothing, but only compiled code can call it."""
    return cast(Function, numba.njit(**_COMMON, _nrt=False, no_cpython_wrapper=True)(function))


def inline_step(function: Function) -> Function:
    """A `step` that is always inlined, for the innermost loops."""
    return cast(Function, numba.njit(**_COMMON, _nrt=False, no_cpython_wrapper=True, forceinline=True)(function))


def _cached(function: Function, **options: bool) -> Function:
    dispatcher = numba.njit(**_COMMON, **options)(function)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)
