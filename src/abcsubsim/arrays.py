"""Names for array types."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Complexes = NDArray[Any]  # NumPy's stubs lose a complex type in linear algebra.
Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]
