"""Flat arrays that are C pointers when compiled and memoryviews when not.

A pointer has no bounds and keeps nothing alive. So a `Arrays` holds every array it has lent out,
and whoever takes an index from outside the package checks it.
"""

from typing import TYPE_CHECKING, Any, TypeAlias

import cython
import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    Floats: TypeAlias = memoryview[float]
else:
    Floats = memoryview
Integers: TypeAlias = memoryview

COMPILED: bool = cython.compiled
_LINE = 64  # bytes that a processor's cache fetches at once


def lines(count: int) -> NDArray[np.float64]:
    """Rows of eight zeros, each of which is one cache line."""
    spare = np.zeros((count + 1) * _LINE, dtype=np.uint8)
    start = -spare.ctypes.data % _LINE
    return spare[start : start + count * _LINE].view(np.float64).reshape(count, 8)


class Arrays:
    """Lends out arrays, without a copy where their type and layout are right already."""

    def __init__(self) -> None:
        self.lent: list[NDArray[Any]] = []

    def floats(self, values: ArrayLike) -> Floats:
        array = self.keep(values, np.float64)
        if cython.compiled:
            return cython.cast(cython.p_double, self.address(array))  # type: ignore[no-any-return]
        else:
            return array.data  # type: ignore[return-value]

    def integers(self, values: ArrayLike) -> Integers:
        array = self.keep(values, np.intc)
        if cython.compiled:
            return cython.cast(cython.p_int, self.address(array))  # type: ignore[no-any-return]
        else:
            return array.data

    def keep(self, values: ArrayLike, dtype: type) -> NDArray[Any]:
        array: NDArray[Any] = np.ascontiguousarray(values, dtype=dtype).reshape(-1)
        self.lent.append(array)
        return array

    def address(self, array: NDArray[Any]) -> int:
        return array.ctypes.data
