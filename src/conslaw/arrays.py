"""The type of the arrays of real numbers that the packages pass among themselves."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
