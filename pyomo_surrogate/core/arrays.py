"""The array types of the core. All arrays are one-dimensional, contiguous and writable."""

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int32]
BoolArray = NDArray[np.bool_]
# Positions as NumPy's own functions return them.
IndexArray = NDArray[np.integer]

MAX_INDEX = 2**31 - 1
