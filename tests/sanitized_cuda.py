"""The CUDA kernels under the sanitizers, where they run ten times slower: each kind of section in each layout, briefly.

`test_builds.py` runs this file. Each code runs all its methods, on frames that leave the last block partly empty.
"""

import pytest

from gpudec import Code
from tests.decoding.backends.cuda.conftest import stand_in  # noqa: F401
from tests.decoding.backends.cuda.test_against_cpu import CODES, compare

FRAMES = {"dual": 70, "long_crc": 130, "table": 300, "team_dual": 9, "team_table": 9, "team_shift": 3}


@pytest.mark.usefixtures("stand_in")
@pytest.mark.parametrize("shape", FRAMES)
def test_every_method_gives_the_results_of_the_cpu(shape):
    code = Code.parse(CODES[shape][0])
    compare(code, FRAMES[shape], code.snr_db(2))
