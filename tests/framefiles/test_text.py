import codecs
import contextlib
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpudec import FileError
from gpudec.framefiles.framing import ReadOptions
from gpudec.framefiles.reading.rows import RowParser
from gpudec.framefiles.reading.text import text_batches
from tests.framefiles.samples import LENGTH, LLR, read


def table(rows=LLR, separator=",", cell="{:g}", mark="."):
    return "".join(separator.join(cell.format(value).replace(".", mark) for value in row) + "\n" for row in rows)


def parse(*chunks, length=LENGTH, **options):
    data = [chunk.encode() if isinstance(chunk, str) else chunk for chunk in chunks]
    return np.concatenate([np.empty((0, length)), *text_batches(data, ReadOptions("llr.csv", length, **options))])


def counted(rows, ending="", step=1):
    return "".join(f"{number * step:g},{line}{ending}\n" for number, line in enumerate(table(rows).splitlines()))


CLEAN = table()
COLUMN = table(LLR.reshape(-1, 1)).splitlines(keepends=True)
HEADER = ",".join(f"llr{i}" for i in range(LENGTH)) + "\n"
COUNT = ",".join(map(str, range(LENGTH))) + "\n"
NUMBERED = "".join(f"{number},{line}\n" for number, line in enumerate(CLEAN.splitlines()))
SAME_FRAMES = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    **{encoding: (HEADER + CLEAN).encode(encoding) for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "code page": ("Meßwerte für Kanal 7\n" + CLEAN).encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "blank lines": "\n \n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "title and header": "Run 7, 2024-01-02 12:00\n\n" + HEADER + CLEAN,
    "comments": "# 1,2,3\n% 4 5\n" + CLEAN.replace("\n", " # good\n"),
    "joined files": "\ufeff" + HEADER + table(LLR[:2]) + "\ufeff" + HEADER + table(LLR[2:]),
    "column numbers": COUNT + CLEAN,
    "pandas": "," + COUNT + NUMBERED,
    "frame numbers": "frame," + HEADER + NUMBERED,
    "remarks": HEADER.replace("\n", ",note\n") + CLEAN.replace("\n", ",seen twice\n", 3),
    "fenced": f"```csv\n{CLEAN}```\n",
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "spaces": table(separator="  ", cell="{:9.3e}"),
    "tabs": table(separator="\t"),
    "comma and space": table(separator=", ", cell="{:+}"),
    "semicolons": "sep=;\n" + table(separator=";", mark=","),
    "tabs and decimal commas": table(separator="\t", mark=","),
    "spaces and decimal commas": table(separator=" ", mark=","),
    "quoted decimal commas": table(cell='"{:g}"', mark=","),
    "typographic minus": CLEAN.replace("-", "−"),
    "MATLAB literal": "[" + CLEAN.replace("\n", ";\n") + "]",
    "one column": "llr\n" + table(LLR.reshape(-1, 1)),
    "unheaded frame numbers": NUMBERED,
    "a counter beside one column": "n,llr\n" + counted(LLR.reshape(-1, 1)),
    "a time axis beside columns": counted(LLR.T, step=1 / 9600),
    "blank lines between frames in a column": "\n".join(table(frame[:, None]) for frame in LLR),
    "a double-spaced column": "\n".join(COLUMN),
    "empty rows at the end": CLEAN + ("," * 9 + "\n") * 3,
    "one line": table(LLR.reshape(1, -1)),
    "frames in columns": table(LLR.T),
}


@pytest.mark.parametrize("variant", SAME_FRAMES)
def test_files_as_people_save_them(tmp_path, batch_size, variant):
    content = SAME_FRAMES[variant]
    (tmp_path / "llr.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    assert np.array_equal(read(tmp_path / "llr.csv"), LLR)


@pytest.mark.parametrize(
    "text",
    [
        "0110\n1000",
        "0 1 1 0\n1,0,0,0",
        "01 10\n10 00",
        "01101000",
        "0,0;1,0;1;0\n1;0;0;0",
        "False True True False\nTRUE FALSE FALSE FALSE",
    ],
)
def test_bits(text):
    assert parse(text, length=4, bits=True).tolist() == [[0, 1, 1, 0], [1, 0, 0, 0]]


def test_infinities():
    assert parse("Inf,-inf,∞", length=3).tolist() == [[np.inf, -np.inf, np.inf]]


@pytest.mark.parametrize(
    ("text", "cause", "remedy"),
    [
        (table(LLR.reshape(-1, 1), mark=","), "decimal marks or part two columns", {"decimal_comma": True}),
        (table(LLR.reshape(-1, 1), cell="{:.2f}", mark=","), "decimal marks or part", {"decimal_comma": True}),
        (np.array2string(LLR, max_line_width=50), "--layout stream", {"layout": "stream"}),
        (HEADER.replace("llr9", "llr0") + CLEAN, "column names that are out of order", {"skip_lines": 1}),
        ("2024\n" + CLEAN, r"Line 2 .* 10 value\(s\), but line 1 has 1", {"skip_lines": 1}),
    ],
)
def test_what_is_ambiguous_is_refused_until_an_option_settles_it(text, cause, remedy):
    with pytest.raises(FileError, match=cause):
        parse(text)
    assert np.array_equal(parse(text, **remedy), LLR)


def test_a_short_count_could_be_data():
    with pytest.raises(FileError, match="data or column numbers"):
        parse("0,1,2,3\n7,7,0,1", length=4)
    assert len(parse("0,1,2,3\n7,7,0,1", length=4, skip_lines=0)) == 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no lines of numbers"),
        (HEADER, "no lines of numbers"),
        ("1,2,x,4,5,6,7,8,9,9\n" + CLEAN, "Line 1 of llr.csv has 'x' as value 3"),
        (table(cell="{}dB", rows=LLR[:1]) + CLEAN, "Line 1 .* as value 1"),
        (CLEAN + "1,2,,4,5,6,7,8,9,9\n", "Line 7 .* an empty cell as value 3"),
        (CLEAN + "1,2,NaN,4,5,6,7,8,9,9\n", "Line 7 .* 'NaN' as value 3"),
        (CLEAN + "1,2,3,#N/A,5,6,7,8,9,9\n", "Line 7 .* '#N/A' as value 4"),
        ("#N/A,2,3,4,5,6,7,8,9,9\n" + CLEAN, "Line 1 .* '#N/A' as value 1"),
        (CLEAN + "1_0,2,3,4,5,6,7,8,9,9\n", "'1_0' as value 1"),
        ("about " + CLEAN, "Line 1 .* 'about .*' as value 1"),
        (CLEAN + "Total\n", "Line 7 .* 'Total'"),
        (CLEAN + "1,5\n", r"Line 7 .* 2 value\(s\), but line 1 has 10"),
        ("1.5,2\n" + CLEAN, "Line 1 .* 2 values, but a frame of this code has 10"),
        (table(LLR[:, :5]), "Line 1 .* 5 values, but a frame of this code has 10"),
        ("".join(NUMBERED.splitlines(keepends=True)[:3]), "11 values.*head it 'frame'"),
        ("," + COUNT + counted(LLR[:, :-1], ","), r"Line 2 .* empty cell in column 11 \('9'\)"),
        (counted(LLR[:, :-1], ","), "column 1 counts up, so a frame lacks one value"),
        (CLEAN + "," * 9 + "\n" + CLEAN, "Line 7 .* empty row inside the data"),
        ("," + COUNT + NUMBERED + "6" + "," * 10 + "\n", "Line 8 .* its row is empty"),
        (CLEAN + ",2,3,4,5,6,7,8,9,9\n", "Line 7 .* an empty cell as value 1"),
        (CLEAN + "1,2,3,4,5,6,7,8,9,\n", "Line 7 .* empty cell in column 10"),
        ([*COLUMN[:13], "\n", *COLUMN[13:]], "Line 14 .* empty row"),
        ([*COLUMN[:10], '""\n', *COLUMN[10:]], "Line 11 .* empty row"),
        ("I,Q\n" + table(LLR[1::-1].T), "holds I and Q"),
        (table(LLR.reshape(-1, 1)[:-1]), "9 left over"),
        ("1,234;0.5;3;4;5;6;7;8;9;9", "one decimal mark"),
        ("0110100110\n", "string of bits.*--hard"),
    ],
)
def test_a_fault_is_named_with_its_line(text, cause):
    with pytest.raises(FileError, match=cause):
        parse("".join(text))


def test_only_the_last_row_of_a_stream_may_be_short():
    assert parse("1,2.5,3\n4,5,\n", length=1, layout="stream").size == 5
    with pytest.raises(FileError, match=r"Line 2 .* empty cell in column 3"):
        parse("1,2.5,3\n4,5,\n7,8,9\n", length=1, layout="stream")


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (" ", "."), ("; ", ","), (", ", ".")])
def test_one_endless_line_is_read_as_it_comes(separator, mark):
    values = np.tile(LLR.ravel(), 400)
    data = table([values], separator, mark=mark).encode()
    chunks = [data[start : start + 1500] for start in range(0, len(data), 1500)]
    batches = list(text_batches(chunks, ReadOptions("llr.csv", 1, "stream")))
    assert np.array_equal(np.concatenate(batches).ravel(), values)
    assert max(map(len, batches)) < values.size / 8


CELLS = st.sampled_from(["", " ", "nan", "1_0", "1,5", "1.5", "1 2", '"3"', "# x", "inf", "\n", "2", "10", "1e1", ";"])


@settings(max_examples=300)
@given(
    st.sampled_from([",", ";", " ", "\t", ""]), st.sampled_from(".,"), st.sampled_from([1, 3]), st.booleans(), st.data()
)
def test_the_quick_reader_does_what_the_careful_one_does(separator, mark, width, bits, data):
    rows = [
        [str((row * row + i) % 2) if bits else f"{row * row % 7 - i}{mark}5" for i in range(width)] for row in range(15)
    ]
    rows[data.draw(st.integers(8, 14))][data.draw(st.integers(0, width - 1))] = data.draw(CELLS)
    text = "".join(separator.join(row) + "\n" for row in rows)

    def outcome():
        try:
            return parse(text, length=3, bits=bits).tolist()
        except FileError as error:
            return str(error)

    quick = outcome()
    with mock.patch.object(RowParser, "plain_rows", return_value=None):
        assert quick == outcome()


def test_a_slip_in_the_first_string_of_bits_is_no_title():
    with pytest.raises(FileError, match="Line 1"):
        parse("01101o0110\n0110100110\n", bits=True)


@given(
    st.lists(st.lists(st.floats(allow_nan=False), min_size=LENGTH, max_size=LENGTH), min_size=1, max_size=3),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", ","), (" ", "."), (", ", ".")]),
    st.sampled_from(["\n", "\r", "\r\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    st.integers(0, 60),
)
def test_any_numbers_survive_any_dialect_and_any_cut(rows, marks, line_end, encoding, cut):
    data = table(rows, marks[0], "{!r}", marks[1]).replace("\n", line_end).encode(encoding)
    assert parse(data[:cut], data[cut:]).tolist() == rows


PIECES = st.sampled_from([*'01,;.-e\t \n\r"#[]|x', "nan", "inf", "1,0", "frame", "true", "\x00", "\ufeff", "٣", "²"])


@settings(max_examples=1000)
@given(
    st.one_of(st.binary(), st.text().map(str.encode), st.lists(PIECES, max_size=25).map("".join)),
    st.integers(1, 3),
    st.booleans(),
    st.sampled_from(["auto", "rows", "columns", "stream"]),
)
def test_any_bytes_give_frames_or_our_own_error(data, length, bits, layout):
    with contextlib.suppress(FileError):
        frames = parse(data, length=length, bits=bits, layout=layout)
        assert frames.size
        assert not np.isnan(frames).any()


def with_columns(layout, rows=LLR, titled=True):
    """`layout` has n for a counter, w for a word and v for the values."""
    lines = [(str(number), "good", line) for number, line in enumerate(table(rows).splitlines())]
    lines = [("n", "state", HEADER.strip())] * titled + lines
    return "".join(",".join(line["nwv".index(kind)] for kind in layout) + "\n" for line in lines)


@pytest.mark.parametrize("titled", [True, False])
@pytest.mark.parametrize("layout", ["nwv", "wnv", "nvw", "wvn", "vnw", "vwn", "wv"])
def test_a_counter_and_a_column_of_words_are_passed_over(layout, titled):
    rows = np.tile(LLR, (4, 1))
    assert np.array_equal(parse(with_columns(layout, rows, titled)), parse(table(rows)))


def test_a_fault_beside_such_columns_names_the_column_of_the_file():
    with pytest.raises(FileError, match=rf"text in column 2 \('state'\) and {LENGTH + 1} columns of values.*'frame'"):
        parse(with_columns("nwv", LLR[:3]))
    with pytest.raises(FileError, match=r"has 'oops' in column 3 \('llr0'\), not a number"):
        parse(with_columns("nwv", np.tile(LLR, (4, 1))) + "99,bad,oops" + ",1" * (LENGTH - 1))
