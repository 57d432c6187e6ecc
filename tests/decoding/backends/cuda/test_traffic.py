"""What the kernels ask of global memory, as the host build counts it. A GPU waits for its memory before all else."""

from collections import Counter

import pytest

import gpudec
from gpudec import Code, Job
from gpudec.decoding.backends.cuda import first_use
from tests.decoding.frames import as_int8, noisy_frames

HEADLINE = Code.parse("standard-tb-v6-m10")
ELF = Code.parse("G=561,753 crc=0x1565 K=64 tb")


@pytest.fixture
def traffic(stand_in, monkeypatch):
    """Runs a call on a back end, without its first comparison with the CPU, and returns what that call did."""
    monkeypatch.setattr(first_use, "check", lambda *_: None)
    stand_in.traffic = []
    backend = gpudec.select_backend("cuda")

    def of(call):
        return call(backend), list(stand_in.traffic)

    return of


def per_frame(traffic, measure, frames):
    totals = Counter()
    for one in traffic:
        totals[one.kernel] += getattr(one, measure) / frames
    return totals


def assert_within(traffic, frames, **budgets):
    """Each kernel's bytes a frame: those that its threads use, and the sectors that its warps touch.

    A budget is about a tenth above the count. One that has become much too large is stale, too.
    """
    used, touched = (per_frame(traffic, measure, frames) for measure in ("used", "touched"))
    found = {kernel: (used[kernel], touched[kernel]) for kernel in used}
    assert found.keys() == budgets.keys(), str(found)
    for kernel, budget in budgets.items():
        assert all(0.7 * most <= count <= most for count, most in zip(found[kernel], budget, strict=True)), str(found)


def test_a_sweep_leaves_little_in_memory(traffic):
    _, found = traffic(lambda backend: backend.simulate(Job(HEADLINE, 5), 0, 2048))
    assert_within(
        found,
        2048,
        exit_by_dual_sum=(2.3, 2.5),
        exit_by_pairs=(59, 19),
        draw_frames=(92, 32),
        forward_pass=(162, 158),
        backward_pass=(21, 23),
        weigh_sent_words=(19, 17),
        list_decode=(208, 218),
    )


def test_teams_store_their_tags_coalesced(traffic):
    llr = noisy_frames(ELF, 128, 4)[1]
    _, found = traffic(lambda backend: backend.decode(ELF, llr, "single", 9))
    assert_within(
        found, 128, load_llrs=(2100, 1350), forward_pass=(9200, 5000), decide=(155, 950), store_decisions=(370, 105)
    )
    (tags,) = (one for one in found if (one.kernel, one.array) == ("forward_pass", "tags"))
    assert tags.requested == tags.used == 128 * 26 * 256 // 2  # a nibble for each section and state


@pytest.mark.parametrize("convert", [lambda llr: llr, lambda llr: llr.astype(float)])
def test_the_callers_arrays_are_read_and_written_in_whole_sectors(traffic, convert):
    llr = convert(noisy_frames(HEADLINE, 256, 5)[1])
    result, found = traffic(lambda backend: backend.decode(HEADLINE, llr, "single", 9))
    row = llr[0].nbytes
    assert_within(
        found,
        256,
        load_llrs=(2 * row + 580, row + 580),
        forward_pass=(1720, 1700),
        decide=(186, 775),
        store_decisions=(540, 131),
    )
    callers = {(one.kernel, one.array): one for one in found if one.array.isdigit()}
    read = callers.pop(("load_llrs", "3"))
    assert (read.requested, read.touched) == (2 * llr.nbytes, llr.nbytes)  # once for the scale, and once to apply it
    written = [callers.pop(("store_decisions", place)).touched for place in "234"]
    assert written == [result.bits.nbytes, result.ok.nbytes, result.rank.nbytes]
    assert not callers


def test_int8_frames_that_the_packed_pass_settles_are_read_once(traffic):
    llr = as_int8(noisy_frames(HEADLINE, 256, 12)[1])
    _, found = traffic(lambda backend: backend.decode(HEADLINE, llr, "single", 9))
    idle = dict.fromkeys(("load_llrs", "forward_pass", "decide"), (9, 1.1))  # they only learn that no frame is left
    assert_within(found, 256, packed_pass=(1450, 1300), store_decisions=(550, 132), **idle)
