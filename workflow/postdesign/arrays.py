"""Names for the array types that the package passes around."""

from typing import Any

from numpy.typing import NDArray

Floats = NDArray[Any]
Integers = NDArray[Any]
Mask = NDArray[Any]
Table = dict[str, NDArray[Any]]  # columns of equal length
