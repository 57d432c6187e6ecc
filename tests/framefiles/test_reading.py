import tracemalloc

import numpy as np
import pytest
from scipy.io import savemat

from gpudec import FileError, InputError
from gpudec.framefiles import framing, read_frames
from tests.framefiles.samples import LENGTH, LLR, read, save_hdf5, save_matlab_73

SAVERS = {
    "llr.npz": lambda path, **arrays: np.savez_compressed(path, **arrays),
    "llr.h5": save_hdf5,
    "old.mat": lambda path, **arrays: savemat(path, arrays, do_compression=True),
    "new.mat": save_matlab_73,
}
ALL_SAVERS = SAVERS | {"llr.npy": lambda path, x: np.save(path, x)}
ARRANGEMENTS = {
    "rows": LLR,
    "columns": LLR.T,
    "fortran": np.asfortranarray(LLR),
    "vector": LLR.ravel(),
    "column vector": LLR.reshape(-1, 1),
    "three axes": LLR.reshape(2, 3, LENGTH),
    "three axes of columns": LLR.reshape(2, 3, LENGTH).T,
    "big-endian": LLR.astype(">f4"),
}


def saved(folder, name, **arrays):
    ALL_SAVERS[name](folder / name, **arrays)
    return folder / name


@pytest.mark.parametrize("name", ALL_SAVERS)
@pytest.mark.parametrize("arrangement", ARRANGEMENTS)
def test_arrays_in_any_arrangement(tmp_path, batch_size, name, arrangement):
    assert np.array_equal(read(saved(tmp_path, name, x=ARRANGEMENTS[arrangement])), LLR)


@pytest.mark.parametrize(("extension", "dtype"), [("f32", "<f4"), ("F64", "<f8"), ("i8", "i1"), ("i16", "<i2")])
def test_raw_numbers(tmp_path, batch_size, extension, dtype):
    (4 * LLR).astype(dtype).tofile(tmp_path / f"llr.{extension}")
    assert np.array_equal(read(tmp_path / f"llr.{extension}"), 4 * LLR)


def test_raw_numbers_need_a_stated_type_and_whole_frames(tmp_path):
    path = tmp_path / "capture.bin"
    path.write_bytes(LLR.astype("<f4").tobytes()[:-8])
    with pytest.raises(FileError, match=r"binary, not text.*--from f32"):
        read(path)
    with pytest.raises(FileError, match=r"5 frame\(s\) of 10 and 8 left over"), read_frames(path, LENGTH, format="f32"):
        pytest.fail("The size of a file is known before any frame is read.")
    path.write_bytes(LLR.astype("<f4").tobytes()[:-1])
    with pytest.raises(FileError, match="ends inside a number"):
        read(path, format="f32")
    assert np.array_equal(read(path, format="f32", drop_partial=True), LLR[:-1])


@pytest.mark.parametrize("name", ALL_SAVERS)
def test_content_tells_the_format_when_the_name_does_not(tmp_path, name):
    assert np.array_equal(read(saved(tmp_path, name, x=LLR).rename(tmp_path / "capture.dat")), LLR)


@pytest.mark.parametrize("name", SAVERS)
def test_choosing_a_variable(tmp_path, name):
    assert np.array_equal(read(saved(tmp_path, name, snr=np.ones(3), rx=LLR)), LLR)
    assert np.array_equal(read(saved(tmp_path, name, clean=-LLR, llr=LLR)), LLR)
    path = saved(tmp_path, name, first=-LLR, second=LLR)
    assert np.array_equal(read(path, variable="second"), LLR)
    with pytest.raises(FileError, match=r"several arrays.*first \(6, 10\), second \(6, 10\) with --variable"):
        read(path)
    with pytest.raises(FileError, match="has no array 'third'"):
        read(path, variable="third")
    with pytest.raises(FileError, match="no array with frames of 7 values"):
        read(path, 7)


@pytest.mark.parametrize("name", ["old.mat", "new.mat"])
def test_a_square_matlab_matrix_needs_its_layout(tmp_path, name):
    path = saved(tmp_path, name, x=LLR[:, :6])
    with pytest.raises(FileError, match="rows or its columns; say which with --layout"):
        read(path, 6)
    assert np.array_equal(read(path, 6, layout="rows"), LLR[:, :6])
    assert np.array_equal(read(path, 6, layout="columns"), LLR[:, :6].T)


@pytest.mark.parametrize("name", ALL_SAVERS)
def test_arrays_that_are_no_frames(tmp_path, name):
    with pytest.raises(FileError, match=r"shape \(6, 10\), but this code needs rows or columns of 12 values"):
        read(saved(tmp_path, name, x=LLR), 12)
    with pytest.raises(FileError, match="complex numbers"):
        read(saved(tmp_path, name, x=LLR * 1j))


class LeavesATrace:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


@pytest.mark.parametrize("name", ["llr.npy", "llr.npz"])
def test_nothing_is_unpickled(tmp_path, name):
    path = saved(tmp_path, name, x=np.array([LeavesATrace(tmp_path / "trace")] * LENGTH))
    with pytest.raises(FileError, match="pickled Python objects"):
        read(path)
    assert not (tmp_path / "trace").exists()


@pytest.mark.parametrize("name", ALL_SAVERS)
def test_a_file_cut_short_gives_our_own_error(tmp_path, name):
    path = saved(tmp_path, name, x=LLR)
    whole = path.read_bytes()
    for size in (0, 5, 20, 130, len(whole) // 2, len(whole) - 9):
        path.write_bytes(whole[:size])
        with pytest.raises(FileError, match=name):
            read(path)


def test_missing_files_and_wrong_options(tmp_path):
    with pytest.raises(FileError, match=r"Cannot read .*absent.npy: No such file"):
        read(tmp_path / "absent.npy")
    with pytest.raises(FileError, match="Is a directory"):
        read(tmp_path)
    path = saved(tmp_path, "llr.npy", x=LLR)
    for options in ({"format": "flac"}, {"layout": "diagonal"}, {"variable": "x"}):
        with pytest.raises(InputError):
            read(path, **options)
    with pytest.raises(FileError, match="needs columns of 10 values"):
        read(path, layout="columns")


@pytest.mark.parametrize("name", ["llr.npy", "llr.h5", "new.mat", "llr.f32", "llr.csv"])
def test_a_large_file_is_never_in_memory_at_once(tmp_path, monkeypatch, name):
    monkeypatch.setattr(framing, "BATCH_VALUES", 2**11)
    llr, path = np.tile(LLR.astype(np.float32), (6000, 1)), tmp_path / name
    savers = ALL_SAVERS | {
        "llr.f32": lambda path, x: x.tofile(path),
        "llr.csv": lambda path, x: np.savetxt(path, x, "%g"),
    }
    savers[name](path, x=llr)
    fractions = []
    tracemalloc.start()
    with read_frames(path, LENGTH, progress=fractions.append) as frames:
        count = sum(map(len, frames))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == len(llr)
    assert peak < llr.nbytes / 2
    assert fractions == sorted(fractions)
    assert fractions[-1] > 0.9
