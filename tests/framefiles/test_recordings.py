"""Packed bits, complex samples, WAV, and what MATLAB, Octave and `np.save` nest or append."""

import wave

import numpy as np
import pytest
from scipy.io import savemat, wavfile

from gpudec import FileError, InputError
from gpudec.framefiles import llr_batches, write_frames
from tests.framefiles.samples import LENGTH, LLR, read, save_hdf5

BITS = [[1, 0, 1, 0, 0, 1, 0, 1, 1, 1], [0, 0, 0, 0, 0, 0, 1, 1, 0, 1]]


@pytest.mark.parametrize(
    ("order", "continuous", "digits"),
    [("msb", False, "a5c0\n0340\n"), ("lsb", False, "a503\nc002\n"), ("msb", True, "a5c0d0\n")],
)
@pytest.mark.parametrize("kind", ["hex", "bytes"])
def test_packed_bits_both_ways(tmp_path, kind, order, continuous, digits):
    path = tmp_path / f"bits.{kind}"
    with write_frames(path, bit_order=order, continuous=continuous) as write:
        for frame in BITS:
            write(frame)
    assert path.read_bytes() == (digits.encode() if kind == "hex" else bytes.fromhex(digits))
    assert read(path, bit_order=order, layout="stream" if continuous else "auto").tolist() == BITS


def test_a_long_stream_of_hex_has_even_lines(tmp_path):
    bits = np.random.default_rng(0).integers(0, 2, 8 * 70)
    with write_frames(tmp_path / "bits.hex", continuous=True) as write:
        for piece in np.split(bits, [3, 100, 256, 300]):
            write(piece)
    digits = np.packbits(bits).tobytes().hex()
    assert (tmp_path / "bits.hex").read_text() == f"{digits[:64]}\n{digits[64:128]}\n{digits[128:]}\n"


@pytest.mark.parametrize(
    "text", ["A5 C0\r\n03 40", "{0xa5, 0xc0, 0x3, 0x40};", "a5:c0 # one\n\n03:40", "a5c\n034", "a5c00340"]
)
def test_hex_as_people_write_it(tmp_path, text):
    (tmp_path / "bits.hex").write_text(text)
    assert read(tmp_path / "bits.hex").tolist() == BITS


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a5c0\n40\n40", r"Line 2 .* 1 byte\(s\), but a frame has 2"),
        ("a5c0\n03g0", "Line 2 .* '03g0'"),
        ("00000000: a5c0 0340", "address"),
        ("a5c0d0", "8 bits left over"),
        ("a5c1", "Frame 0 .* spare bits"),
    ],
)
def test_faults_in_hex(tmp_path, text, cause):
    (tmp_path / "bits.hex").write_text(text)
    with pytest.raises(FileError, match=cause):
        read(tmp_path / "bits.hex")


def save_samples(path, samples):
    pairs = np.column_stack([samples.real.ravel(), samples.imag.ravel()])
    {
        ".cf32": lambda: samples.astype("<c8").tofile(path),
        ".cs16": lambda: pairs.astype("<i2").tofile(path),
        ".npy": lambda: np.save(path, samples),
        ".h5": lambda: save_hdf5(path, x=samples, snr=np.ones(3)),
        ".mat": lambda: savemat(path, {"x": samples.T}),
        ".wav": lambda: wavfile.write(path, 9600, pairs.astype(np.float32)),
        ".csv": lambda: np.savetxt(path, pairs, "%.1f", ",", header="I,Q", comments=""),
    }[path.suffix]()


@pytest.mark.parametrize("name", ["a.cf32", "a.cs16", "a.npy", "a.h5", "a.mat", "a.wav", "a.csv"])
def test_complex_samples(tmp_path, batch_size, name):
    path, llr = tmp_path / name, 4 * LLR
    save_samples(path, llr + 1j)
    assert np.array_equal(read(path, complex_as="real" if name == "a.csv" else "auto"), llr)
    save_samples(path, llr[:, ::2] + 1j * llr[:, 1::2])
    assert np.array_equal(read(path, complex_as="iq"), llr)
    assert np.array_equal(read(path, complex_as="qi")[:, ::2], llr[:, 1::2])
    assert np.array_equal(read(path, LENGTH // 2, complex_as="imag"), llr[:, 1::2])
    save_samples(path, llr + 1j * llr)
    with pytest.raises(FileError, match="--complex iq"):
        read(path)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
def test_wav_of_each_width(tmp_path, batch_size, width):
    samples = (4 * LLR).astype(int).ravel().tolist()
    with wave.open(str(tmp_path / "soft.wav"), "wb") as file:
        file.setparams((1, width, 9600, 0, "NONE", ""))
        file.writeframes(
            b"".join((x + 128 * (width == 1)).to_bytes(width, "little", signed=width > 1) for x in samples)
        )
    expected = {1: 4 * LLR + 0.5, 3: 1024 * LLR}.get(width, 4 * LLR)
    assert np.array_equal(read(tmp_path / "soft.wav"), expected)


@pytest.mark.parametrize("arrays", [np.split(LLR, [1, 4]), list(LLR), [LLR[:2].T, LLR[2:].T]])
def test_arrays_appended_to_one_npy(tmp_path, batch_size, arrays):
    with (tmp_path / "llr.npy").open("wb") as file:
        for array in arrays:
            np.save(file, array)
    assert np.array_equal(read(tmp_path / "llr.npy"), LLR)
    with (tmp_path / "llr.npy").open("ab") as file:
        np.save(file, np.ones((2, 7)))
    with pytest.raises(FileError, match=rf"Array {len(arrays) + 1} of .* shape \(2, 7\)"):
        read(tmp_path / "llr.npy")


def test_an_llr_of_another_length_is_not_passed_over(tmp_path):
    np.savez(tmp_path / "a.npz", llr=LLR[:, :9], t=np.arange(60.0))
    with pytest.raises(FileError, match=r"'llr' in .* shape \(6, 9\)"):
        read(tmp_path / "a.npz")


def test_matlab_structs_and_cells(tmp_path):
    path, cells = tmp_path / "a.mat", np.empty(len(LLR), object)
    cells[:] = list(LLR)
    for content in (
        {"rx": {"note": "x", "llr": LLR}, "noise": -LLR},
        {"rx": cells},
        {"rx": [{"y": row} for row in LLR]},
    ):
        savemat(path, content)
        assert np.array_equal(read(path), LLR)
    savemat(path, {"rx": {"deep": {"soft": LLR}}, "noise": -LLR})
    with pytest.raises(FileError, match=r"noise \(6, 10\), rx.deep.soft \(6, 10\)"):
        read(path)
    assert np.array_equal(read(path, variable="rx.deep.soft"), LLR)


def octave_matrix(name, array):
    rows = "".join(f" {' '.join(map(str, row))}\n" for row in array)
    return f"# name: {name}\n# type: matrix\n# rows: {len(array)}\n# columns: {array.shape[1]}\n{rows}\n\n"


NOTE = "# name: note\n# type: string\n# elements: 1\n# length: 3\n1 2\n\n\n"
OCTAVE_FILES = {
    "two variables": NOTE + octave_matrix("noise", -LLR) + octave_matrix("llr", LLR.T),
    "by columns": "# name: x\n# type: float matrix\n# ndims: 3\n 10 3 2\n" + "".join(f" {x}\n" for x in LLR.ravel()),
    "struct": "# name: rx\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n" + NOTE + octave_matrix("y", LLR),
    "cell": "# name: c\n# type: cell\n# rows: 1\n# columns: 6\n"
    + "".join(octave_matrix("<cell-element>", row[None]) for row in LLR),
    "complex": "# name: z\n# type: complex matrix\n# rows: 60\n# columns: 1\n"
    + "".join(f" ({x},0.5)\n" for x in LLR.ravel()),
}


@pytest.mark.parametrize("content", OCTAVE_FILES)
@pytest.mark.parametrize(("name", "encoding"), [("a.mat", "utf-8"), ("a.txt", "utf-16")])
def test_octave_text(tmp_path, content, name, encoding):
    text = "# Created by Octave 9.2.0\n" + OCTAVE_FILES[content]
    (tmp_path / name).write_text(text, encoding)
    assert np.array_equal(read(tmp_path / name), LLR)
    (tmp_path / name).write_text(text[:-40], encoding)
    with pytest.raises(FileError, match="cut short"):
        read(tmp_path / name)


def test_values_that_are_no_llrs():
    def warnings(values, **options):
        said = []
        list(llr_batches([values[None]], flip_sign=False, offset_binary=None, hard=False, warn=said.append, **options))
        return said

    three_bit = np.arange(40.0) % 8
    with pytest.raises(InputError, match="--offset-binary 3"):
        warnings(three_bit)
    with pytest.raises(InputError, match="time axis"):
        warnings(np.linspace(-1, 1, 40))
    assert "--offset-binary 8" in warnings(three_bit + 124)[0]
    assert "middle value" in warnings(three_bit / 7)[0]
    assert warnings(three_bit, signed=True) == warnings(three_bit - 1) == warnings(np.full(40, 4)) == []
