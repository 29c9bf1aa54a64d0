"""Array types, and the decorator of compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, keep the code on disk, and let other threads run meanwhile."""
    return cast(Function, numba.njit(cache=True, nogil=True)(function))


# A lean kernel allocates nothing, and so need not count references to its arrays.
_LEAN = {"nogil": True, "_nrt": False, "error_model": "numpy"}
# Unpacking dozens of arrays from Python takes longer to compile than most kernels do.
_INNER = _LEAN | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def lean_kernel(function: Function) -> Function:
    return cast(Function, numba.njit(cache=True, no_cfunc_wrapper=True, **_LEAN)(function))


def inner_kernel(function: Function) -> Function:
    """A lean kernel that only other kernels may call."""
    return cast(Function, numba.njit(**_INNER)(function))


def inline_kernel(function: Function) -> Function:
    """An inner kernel for tight loops, where passing its arrays would cost more than its work."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))
