"""Each word of a description that changes the kernels' tables gives the results of the CPU."""

import pytest

from gpudec import Code
from tests.decoding.backends.cuda.test_against_cpu import compare

CODES = {
    "open": "G=23,35 crc=0xB scramble=0xB14B K=40 N=70 open",
    "two inputs": "G=7,1,4/2,5,7 crc=0xB crc_covers=4:20 K=29 tail=4 zt",
    "four inputs": "G=7,1,0,4,2/3,6,5,0,1/0,2,1,3,3/1,0,0,1,1 crc=0xB K=21 tb",
    "sixteen generators": "G=23,35,25,27,33,37,31,21,23,35,25,27,33,37,31,26 crc=0x7 K=9 tb",
}


@pytest.mark.parametrize("kind", CODES)
def test_every_method_gives_the_results_of_the_cpu(cupy, kind):
    code = Code.parse(CODES[kind])
    compare(code, 20, code.snr_db(2))
