import numpy as np
from numpy.typing import NDArray

__version__: str

def limit_threads(limit: int) -> int: ...
def ergodic_rate(snr: NDArray[np.float64], receiver: str) -> NDArray[np.float64]: ...
