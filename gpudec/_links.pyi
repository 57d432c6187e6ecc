import numpy as np
import numpy.typing as npt

def find_peaks(
    instruction_set: str,
    values: npt.NDArray[np.int8] | npt.NDArray[np.float32],
    ranges: npt.NDArray[np.int64],
    pattern: npt.NDArray[np.int8],
    threshold: float,
    /,
) -> bytes: ...
def to_bytes(rows: npt.NDArray[np.float32], typical: float, out: npt.NDArray[np.int8], /) -> None: ...
def fit_words(
    values: npt.NDArray[np.int8], words: npt.NDArray[np.uint8], counted: int, fits: npt.NDArray[np.float64], /
) -> None: ...
