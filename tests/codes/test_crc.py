import binascii
import zlib

import numpy as np
import pytest

from gpudec import Code, InputError
from tests import reference_encoder

# Width, polynomial, initial value, reflection, final XOR and the check value of "123456789", from CRC catalogues.
CATALOGUE = {
    "CRC-8": (8, 0x07, 0, "none", 0, 0xF4),
    "CRC-8/EBU": (8, 0x1D, 0xFF, "both", 0, 0x97),
    "CRC-8/ITU": (8, 0x07, 0, "none", 0x55, 0xA1),
    "CRC-11": (11, 0x385, 0x1A, "none", 0, 0x5A3),
    "CRC-12/3GPP": (12, 0x80F, 0, "out", 0, 0xDAF),
    "CRC-14/DARC": (14, 0x805, 0, "both", 0, 0x82D),
    "CRC-16/XMODEM": (16, 0x1021, 0, "none", 0, 0x31C3),
    "CRC-16/AUG-CCITT": (16, 0x1021, 0x1D0F, "none", 0, 0xE5CC),
    "CRC-16/DECT-R": (16, 0x589, 0, "none", 1, 0x7E),
    "CRC-16/RIELLO": (16, 0x1021, 0xB2AA, "both", 0, 0x63D0),
    "CRC-16/X-25": (16, 0x1021, 0xFFFF, "both", 0xFFFF, 0x906E),
    "CRC-24/FLEXRAY-A": (24, 0x5D6DCB, 0xFEDCBA, "none", 0, 0x7979BD),
    "CRC-31/PHILIPS": (31, 0x4C11DB7, 2**31 - 1, "none", 2**31 - 1, 0xCE9E46C),
    "CRC-32": (32, 0x04C11DB7, 2**32 - 1, "both", 2**32 - 1, 0xCBF43926),
    "CRC-40/GSM": (40, 0x4820009, 0, "none", 2**40 - 1, 0xD4164FC646),
    "CRC-64": (64, 0x42F0E1EBA9EA3693, 0, "none", 0, 0x6C40DF5F0B497347),
    "CRC-64/WE": (64, 0x42F0E1EBA9EA3693, 2**64 - 1, "none", 2**64 - 1, 0x62EC59E3F1A4F00A),
    "CRC-64/XZ": (64, 0x42F0E1EBA9EA3693, 2**64 - 1, "both", 2**64 - 1, 0x995DC9BBDF1939FA),
}


def check_value(name, data):
    """Through an encoder that sends its input as it is. The reference encoder has to agree."""
    width, polynomial, init, reflect, xor, _ = CATALOGUE[name]
    code = Code.parse(
        f"G=2 crc={polynomial:X} crc_form=normal m={width} crc_init={init:X} crc_reflect={reflect} crc_xor={xor:X} "
        f"K={8 * len(data)} truncated"
    )
    message = np.unpackbits(np.frombuffer(data, np.uint8))
    word = code.encode(message).tolist()
    assert word == reference_encoder.encode(code, message)
    assert word[:-width] == message.tolist()
    return int("".join(map(str, word[-width:])), 2)


@pytest.mark.parametrize("name", CATALOGUE)
def test_catalogue_check_values(name):
    assert check_value(name, b"123456789") == CATALOGUE[name][-1]


@pytest.mark.parametrize("length", [1, 2, 4, 33])
def test_agrees_with_the_standard_library(length):
    data = np.random.default_rng(length).bytes(length)
    assert check_value("CRC-32", data) == zlib.crc32(data)
    assert check_value("CRC-16/AUG-CCITT", data) == binascii.crc_hqx(data, 0x1D0F)


def test_a_mask_flips_check_bits_on_top_of_the_final_xor():
    plain, masked = (
        Code.parse(f"G=2 crc=0x11021 crc_xor=0xFF00 {mask} K=8 truncated") for mask in ("", "crc_mask=F001")
    )
    difference = plain.encode([1, 0] * 4) ^ masked.encode([1, 0] * 4)
    assert np.packbits(difference).tobytes() == b"\x00\xf0\x01"


def test_with_crc_keeps_the_block_length():
    code = Code.parse("standard-tb-v6-m10")
    assert code.with_crc(0x10AF) == Code.parse("standard-tb-v6-m12")
    assert code.with_crc(None) == Code.parse("standard-tb-v6-m0")
    per_rail = code.with_crc([0x9, 0xB, 0xD])
    assert (per_rail.message_length, per_rail.block_length, per_rail.crc) == (87, 128, (0x9, 0xB, 0xD))


@pytest.mark.parametrize("word", ["crc", "crc_init", "crc_xor", "crc_mask"])
def test_0b_in_a_hexadecimal_word_is_two_hex_digits(word):
    rest = "G=7,5 K=8 zt" if word == "crc" else "G=7,5 crc=0x11021 K=8 zt"
    with pytest.warns(UserWarning, match="0b01 is 0xB01; if you meant binary, write 0x1"):
        assert Code.parse(f"{rest} {word}=0B01") == Code.parse(f"{rest} {word}=0xB01")
    with pytest.raises(InputError, match="if you meant binary, write 0x11021"):
        Code.parse(f"{rest} {word}=0b10001000000100001")
