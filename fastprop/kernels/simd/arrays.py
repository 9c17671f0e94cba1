"""The types of the arrays that kernels take. All are C-contiguous."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Ints: TypeAlias = NDArray[np.int64]
Int32s: TypeAlias = NDArray[np.int32]
Bools: TypeAlias = NDArray[np.bool_]
StatusCodes: TypeAlias = NDArray[np.int8]
StopFlag: TypeAlias = NDArray[np.uint8]  # (1,): another thread sets it to end a kernel early
