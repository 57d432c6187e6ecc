"""One decoding counts for several list limits."""

import pytest

import gpudec
from gpudec import Backend, Code, InputError, Job
from tests.decoding.frames import methods_of

LIMITS = [300, 1, 2, 17, 3]


@pytest.mark.parametrize(
    "description",
    ["standard-tb-v6-m10", "G=133,171 crc=0x629 K=40 zt", "G=15,17 crc=0x43 K=30 open", "G=561,753 crc=0x43 K=20 tb"],
)
def test_each_limit_has_the_counts_of_its_own_run(description):
    code, cpu = Code.parse(description), gpudec.select_backend("cpu")
    for method in methods_of(code):
        job = Job(code, code.snr_db(0.5), method)
        shared = cpu.simulate_limits(job, LIMITS, 5, 405)
        apart = Backend.simulate_limits(cpu, job, LIMITS, 5, 405)
        assert [one.same_counts(other) for one, other in zip(shared, apart, strict=True)] == [True] * len(LIMITS)
        assert method == "viterbi" or len({tally.erasures for tally in shared}) == len(LIMITS)


@pytest.mark.parametrize("limits", [[], [4, 0]])
def test_bad_limits_are_refused(limits):
    with pytest.raises(InputError, match=r"at least one|max_list"):
        gpudec.select_backend("cpu").simulate_limits(Job("standard-tb-v4-m5", 3), limits, 0, 1)
