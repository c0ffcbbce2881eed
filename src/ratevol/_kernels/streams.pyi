import numpy as np
import numpy.typing as npt

def words(key: npt.NDArray[np.uint64], first: int, rows: int) -> npt.NDArray[np.uint64]: ...
