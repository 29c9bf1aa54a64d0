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


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so need not count references to its arrays."""
    compiler = numba.njit(cache=True, nogil=True, _nrt=False, error_model="numpy")
    return cast(Function, compiler(function))


def inline_kernel(function: Function) -> Function:
    """A lean kernel for inner loops, where passing dozens of arrays would cost more than its work."""
    compiler = numba.njit(_nrt=False, error_model="numpy", forceinline=True)
    return cast(Function, compiler(function))
