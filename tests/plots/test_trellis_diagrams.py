import itertools

import pytest
from matplotlib.figure import Figure

from gpudec import Code, InputError
from gpudec.codes import explain
from gpudec.plots import plot_trellis
from gpudec.plots.trellis_diagrams import dual_stage, trellis_text


def axes():
    return Figure().subplots()


def segments(ax, label):
    found = [lines for lines in ax.collections if lines.get_label() == label]
    return {tuple(segment.ravel().tolist()) for lines in found for segment in lines.get_segments()}


@pytest.mark.parametrize("checks", [(7, 5, 2, 6), (2, 5, 7), (6, 3, 4), (0o33, 0o25, 0o37, 0o31)])
def test_dual_paths_are_the_words_that_meet_the_parity_check(checks):
    paths = {(): 0}
    for section in dual_stage(checks) * 3:
        paths = {(*bits, b.bit): b.end for bits, state in paths.items() for b in section if b.start == state}
    expected = {}
    for word in itertools.product((0, 1), repeat=3 * len(checks)):
        check = 0
        for place, bit in enumerate(word):
            stage, stream = divmod(place, len(checks))
            check ^= bit * checks[::-1][stream] << stage
        if check % 8 == 0:
            expected[word] = check >> 3
    assert paths == expected


@pytest.mark.parametrize("subject", ["H=7,5,2,6", [0o7, 0o5, 0o2, 0o6]])
def test_a_bare_h_is_drawn_with_its_root(subject):
    ax = plot_trellis(subject, stages=1, ax=axes())
    assert segments(ax, "to the root, metric 0") == {(4, state, 5, 1.5) for state in range(4)}
    assert {(0, state, 1, state ^ 6) for state in range(4)} < segments(ax, "code bit 1")
    assert len(segments(ax, "code bit 0") | segments(ax, "code bit 1")) == 8 + 16 + 16 + 8


def test_a_rate_one_half_trellis_shows_what_is_sent():
    ax = plot_trellis(Code.parse("G=7,5 puncture=11,10 invert=0 K=8 zt"), stages=2, ax=axes())
    assert segments(ax, "input 1") == {(t, state, t + 1, 2 + state // 2) for t in (0, 1) for state in range(4)}
    assert not segments(ax, "to the root, metric 0")
    assert [text.get_text() for text in ax.texts][::8] == ["10", "1x"]


def test_the_terminal_picture_lists_each_branch():
    rows = [line for line in trellis_text("G=7,5 K=8 zt").splitlines() if " to " in line]
    assert rows[1].startswith("01 o")
    assert rows[1].endswith("0/11 to 00   1/00 to 10")


@pytest.mark.parametrize(
    ("subject", "cause"),
    [("yang-tb-v8-m3", "limit is v=6"), ([6, 2], "no dual trellis"), ([7], "at least 2"), ("H=7,8", "digit 8")],
)
def test_refusals(subject, cause):
    with pytest.raises(InputError, match=cause):
        plot_trellis(subject, ax=axes())


def test_polynomials_are_written_out_in_their_own_bit_order():
    assert dict(explain("ieee802.11-r12"))["output 0"] == "133 = 1 + D^2 + D^3 + D^5 + D^6"
    assert dict(explain("standard-tb-v6-m10"))["h(3)"] == "107 = 1 + D + D^2 + D^6"
    recursive = dict(explain("G=13,15 feedback=13 K=9 zt"))
    assert (recursive["feedback"], recursive["output 0"]) == ("13 = 1 + D^2 + D^3", "13 = 1 + D^2 + D^3 (systematic)")
    assert dict(explain("lte-pbch-2ports"))["CRC"] == (
        "0x11021 = x^16 + x^12 + x^5 + 1 (Koopman 0x8810, normal 0x1021), final XOR 0xFFFF, known as CRC-16/GSM"
    )
