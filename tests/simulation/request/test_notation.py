import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpudec import InputError
from gpudec.simulation.request.notation import parse_count, parse_duration, parse_range, parse_shard


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("4", [4]),
        ("4:5.5:0.5", [4, 4.5, 5, 5.5]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("4:5.2:0.5", [4, 4.5, 5]),
        ("-1:1", [-1, 0, 1]),
        ("5:4:-0.5", [5, 4.5, 4]),
        (" 3 , 4:5:1, 3.0", [3, 4, 5]),
        ("−2", [-2]),
    ],
)
def test_ranges(text, values):
    assert parse_range(text) == values


@pytest.mark.parametrize(
    "text", ["", "4,", "nan", "inf", "4:5:0", "5:4:1", "4:0.5:6", "0:0.5:4", "1:2:3:4", "0:99:1e-9", "1e99", "4 dB"]
)
def test_bad_ranges_are_refused(text):
    with pytest.raises(InputError):
        parse_range(text)


@given(st.integers(-2000, 2000), st.integers(1, 100), st.integers(1, 70), st.sampled_from([1, -1]))
def test_a_range_holds_every_step_and_its_stop(start, step, steps, direction):
    hundredths = [start + direction * step * index for index in range(steps + 1)]
    text = f"{start / 100}:{hundredths[-1] / 100}:{direction * step / 100}"
    assert parse_range(text) == [value / 100 for value in hundredths]


@settings(max_examples=400)
@given(
    st.text()
    | st.text("0123456789.:,-+eE/ _smh", max_size=14)
    | st.lists(st.floats().map(str), max_size=3).map(":".join)
)
def test_any_text_gives_a_result_or_our_error(text):
    for parse in (parse_range, parse_count, parse_duration, parse_shard):
        try:
            result = parse(text)
        except InputError as error:
            assert "\n" not in str(error)
        else:
            if parse is parse_range:
                assert result and all(math.isfinite(value) and abs(value) <= 100 for value in result)


def test_counts_and_durations():
    assert [parse_count(text) for text in ("1e6", "2.5e3", "1_000", "9007199254740993")] == [
        10**6,
        2500,
        1000,
        2**53 + 1,
    ]
    assert [parse_duration(text) for text in ("90", "1.5s", "15m", "2min", "2h", "1d")] == [
        90,
        1.5,
        900,
        120,
        7200,
        86400,
    ]
    for parse, text in ((parse_count, "1.5"), (parse_duration, "5ms"), (parse_shard, "1-2")):
        with pytest.raises(InputError):
            parse(text)
