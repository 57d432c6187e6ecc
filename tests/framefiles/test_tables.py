"""One table, as text or as an array, gives the same values to frames and to a stream."""

import json

import h5py
import numpy as np
import pytest
import sigmf
from scipy.io import savemat

from gpudec import FileError, InputError, write_frames
from gpudec.framefiles import read_frames
from tests.framefiles.samples import LENGTH, LLR, read, save_matlab_73

Y = LLR.ravel() + 0.125
TIME = np.arange(Y.size) / 9600
JITTER = 1.7e9 + np.cumsum(np.random.default_rng(0).uniform(1e-4, 9e-4, Y.size))
STREAM = {"length": 1, "layout": "stream", "per_stage": 2}


def values(path, **options):
    """The values in order, and what was said about them."""
    said = []
    return read(path, warn=said.append, **options).ravel(), " ".join(said)


def save(path, table, titles=""):
    if path.suffix == ".csv":
        np.savetxt(path, table, "%.17g", ",", header=titles, comments="")
    else:
        {".npy": np.save, ".mat": lambda path, x: savemat(path, {"x": x})}[path.suffix](path, table)
    return path


@pytest.mark.parametrize("options", [{}, STREAM], ids=["frames", "stream"])
@pytest.mark.parametrize("name", ["a.csv", "a.npy", "a.mat"])
def test_a_time_axis_is_no_value(tmp_path, batch_size, name, options):
    for columns in ([TIME, Y], [Y, TIME], [JITTER, Y], [np.arange(Y.size), JITTER, Y]):
        table = np.column_stack(columns)
        for arranged in [table] if name == "a.csv" else [table, table.T]:
            found, said = values(save(tmp_path / name, arranged), **options)
            assert np.array_equal(found, Y) and not said


def test_frames_beside_a_counter_in_an_array(tmp_path):
    assert np.array_equal(read(save(tmp_path / "a.npy", np.column_stack([np.arange(6), LLR]))), LLR)


@pytest.mark.parametrize("options", [{}, STREAM], ids=["frames", "stream"])
def test_titles_and_the_option_choose_a_column(tmp_path, batch_size, options):
    path, constant = tmp_path / "a.csv", np.full(Y.size, 3.0)
    for columns, titles, column in [
        ([-Y, Y], "sent,llr", None),
        ([Y, Y[::-1] / 9], "I,Q", None),
        ([TIME, Y, Y[::-1] / 9], "t,re,im", None),
        ([Y, -Y], "rx,llr", "RX"),
        ([-Y, Y, -Y], "", 2),
    ]:
        found, said = values(save(path, np.column_stack(columns), titles), column=column, **options)
        assert np.array_equal(found, Y) and not said
    found, said = values(save(path, np.column_stack([constant, Y]), "snr,y"), **options)
    assert np.array_equal(found, Y) and "Column 1 " in said and "--column" in said
    with pytest.raises(FileError, match="no column 'z': it has columns 1 to 2, headed snr, y"):
        read(path, column="z", **options)
    path.write_text("".join(f"2024-01-02T12:00:{i / 10:04.1f},{y}\n" for i, y in enumerate(Y)))
    assert np.array_equal(values(path, **options)[0], Y)


@pytest.mark.parametrize("name", ["a.csv", "a.npy", "a.mat"])
def test_a_stream_with_a_column_or_a_row_for_each_output(tmp_path, batch_size, name):
    stages, path = Y.reshape(-1, 2), tmp_path / name
    assert np.array_equal(values(save(path, stages), **STREAM)[0], Y)
    assert np.array_equal(values(save(path, stages[:, ::-1]), column="2,1", **STREAM)[0], Y)
    assert np.array_equal(values(save(path, stages.T), **STREAM | {"layout": "columns"})[0], Y)
    assert np.array_equal(values(save(path, Y.reshape(2, -1)), **STREAM | {"layout": "rows"})[0], Y)
    if name == "a.csv":
        with pytest.raises(FileError, match="2 equal lines; give --layout columns"):
            values(save(path, stages.T), **STREAM)
    else:
        found, said = values(save(path, stages.T), **STREAM)
        assert np.array_equal(found, Y) and ("--layout rows" in said) == (name == "a.npy")


def test_an_empty_cell_in_a_stream_is_not_passed_over_in_silence(tmp_path):
    path = save(tmp_path / "a.csv", Y.reshape(-1, 2), "a,b")
    path.write_text(path.read_text().replace(f"{Y[0]:.17g}", "", 1))
    with pytest.raises(FileError, match=r"Line 2 .* starts with an empty cell"):
        values(path, **STREAM)
    path.write_text("a,b\n" + "".join(f"{y},\n" for y in Y))
    assert "column 2 ('b') is passed over" in values(path, **STREAM)[1]
    assert np.array_equal(values(save(path, np.column_stack([np.append(np.inf, TIME[1:]), Y])), **STREAM)[0], Y)


def test_constant_columns_of_a_wide_stream_are_values(tmp_path):
    packets = np.column_stack([np.ones((30, 3)), np.tile(LLR, (5, 1))])
    for name in ("a.csv", "a.npy"):
        assert np.array_equal(values(save(tmp_path / name, packets), **STREAM)[0], packets.ravel())


@pytest.mark.parametrize("options", [{}, STREAM], ids=["frames", "stream"])
def test_the_header_of_a_pandas_series(tmp_path, batch_size, options):
    path = save(tmp_path / "a.csv", Y, "0")
    found, said = values(path, **options)
    assert np.array_equal(found, Y) and "--skip-lines 0" in said
    assert values(path, skip_lines=0, **STREAM)[0].size == Y.size + 1
    assert "--skip-lines 1" in values(save(path, 8 * Y, "0"), **STREAM)[1]
    assert np.array_equal(values(save(path, Y.reshape(-1, 2), "0,1"), **STREAM)[0], Y)


def rows(cell, between, samples=LLR):
    return [between.join(cell.format(value) for value in row) for row in samples]


NOISY = LLR + 0.25j * np.sign(LLR[::-1])
TEXTS = {
    "ascii.mat": "\n".join(rows(" {:.8e}", "")),
    "dlmwrite.csv": "\n".join(rows("{0.real:g}{0.imag:+g}i", ",", NOISY)),
    "savetxt.txt": "\n".join(rows(" ({0.real:.8e}{0.imag:+.8e}j)", " ", NOISY)),
    "mat2str.txt": f"[{';'.join(rows('{:g}', ' '))}]",
    "literal.txt": f"[{'; '.join(rows('{:.2f}', ', ', LLR.T))}];",
    "indented.json": json.dumps(LLR.tolist(), indent=1),
    "columns.json": json.dumps(LLR.T.tolist()),
    "flat.json": json.dumps(LLR.ravel().tolist(), indent=1),
    "keys.json": json.dumps({"snr": 3, "name": "x", "rx": {"llr": LLR.tolist()}}),
    "records.json": json.dumps([{"id": i, "y": row} for i, row in enumerate(LLR.tolist())]),
    "lines.json": "\n".join(map(json.dumps, LLR.tolist())),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_as_programs_write_it(tmp_path, name):
    (tmp_path / name).write_text(TEXTS[name])
    assert np.array_equal(read(tmp_path / name), LLR)


@pytest.mark.parametrize("text", ["[[1, 2], [3]]", "[[1, 2], [3, null]]", '{"llr": [1, 2'])
def test_faults_in_json(tmp_path, text):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(FileError, match="is no JSON file"):
        read(tmp_path / "a.json", 2)


@pytest.mark.parametrize("shape", [(6, LENGTH, 1), (1, 6, 1, LENGTH, 1)])
def test_axes_of_length_one(tmp_path, batch_size, shape):
    assert np.array_equal(read(save(tmp_path / "a.npy", LLR.reshape(shape))), LLR)


@pytest.mark.parametrize("kind", ["cell", "struct array", "cell of structs"])
@pytest.mark.parametrize("options", [{}, STREAM], ids=["frames", "stream"])
def test_cells_of_matlab_73(tmp_path, kind, options):
    """Each element lies in the group #refs#, and the variable refers to them."""
    path = tmp_path / "a.mat"
    save_matlab_73(path)
    with h5py.File(path, "r+") as file:
        for number, frame in enumerate(LLR):
            name = f"#refs#/{number}/y" if kind == "cell of structs" else f"#refs#/{number}"
            file[name] = frame[:, None]
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
        references = [[file[f"#refs#/{number}"].ref] for number in range(len(LLR))]
        made = file.create_dataset("rx/y" if kind == "struct array" else "rx", data=references, dtype=h5py.ref_dtype)
        if kind != "struct array":
            made.attrs["MATLAB_class"] = np.bytes_("cell")
    assert np.array_equal(values(path, **options)[0], LLR.ravel())


@pytest.mark.parametrize(("datatype", "dtype"), [("ri16_be", ">i2"), ("rf32_le", "<f4"), ("cf32_be", ">c8")])
def test_sigmf_by_any_of_its_names(tmp_path, batch_size, datatype, dtype):
    (4 * LLR).astype(dtype).tofile(tmp_path / "a.sigmf-data")
    with pytest.raises(FileError, match=r"no \.sigmf-meta"):
        read(tmp_path / "a.sigmf-data")
    recording = sigmf.SigMFFile(data_file=tmp_path / "a.sigmf-data", global_info={"core:datatype": datatype})
    recording.add_capture(0)
    recording.tofile(tmp_path / "a.sigmf-meta")
    recording.archive(tmp_path / "b.sigmf")
    for name in ("a.sigmf-data", "a.sigmf-meta", "b.sigmf"):
        assert np.array_equal(read(tmp_path / name), 4 * LLR)
    with (
        read_frames(tmp_path / "a.sigmf-meta", LENGTH),
        pytest.raises(InputError, match="is the input"),
        write_frames(tmp_path / "a.sigmf-data", format="i8"),
    ):
        pass


@pytest.mark.parametrize("scale", [1, 100, 4000])
@pytest.mark.parametrize("kind", ["f32", "f64", "i16"])
def test_the_byte_order_is_noticed(tmp_path, kind, scale):
    sent, path = (
        np.round(scale * np.random.default_rng(0).normal(0, 8 if scale == 1 else 1, 500)),
        tmp_path / f"a.{kind}",
    )
    for order, advice in (("<", "drop --big-endian"), (">", "add --big-endian")):
        sent.astype(f"{order}{kind[0]}{int(kind[1:]) // 8}").tofile(path)
        found, said = values(path, big_endian=order == ">")
        assert np.array_equal(found, sent) and not said
        try:
            said = values(path, big_endian=order != ">")[1]
        except FileError as error:
            said = str(error)
        assert advice in said


def test_bytes_that_were_shifted_up_are_not_big_endian(tmp_path):
    np.random.default_rng(0).integers(-100, 100, 500).astype("<i2").__lshift__(8).tofile(tmp_path / "a.i16")
    assert not values(tmp_path / "a.i16")[1]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {"skip_lines": 1}) for name in ("a.npy", "a.f32", "a.hex", "a.wav", "a.h5")),
        *((name, {"decimal_comma": True}) for name in ("a.npy", "a.i8", "a.bytes")),
        *((name, {"big_endian": True}) for name in ("a.npy", "a.i8", "a.csv")),
        *((name, {"layout": "columns"}) for name in ("a.wav", "a.i8", "a.hex")),
        ("a.f32", {"column": 1}),
        ("a.csv", {"variable": "x"}),
    ],
)
def test_an_option_that_cannot_apply_is_refused(tmp_path, name, options):
    (tmp_path / name).write_bytes(bytes(range(1, 41)))
    with pytest.raises(InputError, match=f"--{next(iter(options)).replace('_', '-')}.* is for .* is read as"):
        read(tmp_path / name, strict=True, **options)


def test_a_program_is_only_warned_of_an_argument_that_is_ignored(tmp_path):
    with pytest.warns(UserWarning, match="--skip-lines is for a table in a text file"):
        assert np.array_equal(read(save(tmp_path / "a.npy", LLR), skip_lines=1), LLR)
