"""Hypothesis strategies for codes that are small enough to search in full: K ≤ 10, v ≤ 4 and m ≤ 4."""

from dataclasses import replace
from types import SimpleNamespace

from hypothesis import reject
from hypothesis import strategies as st

from gpudec import Code, Crc, InputError
from gpudec.codes.encoders.families import MatrixEncoder, ShiftEncoder, StandardEncoder
from tests.reference_encoder import transmit

TERMINATIONS = ("zt", "tb", "truncated")
"""Those with one codeword for each message."""
WITH_OPEN = (*TERMINATIONS, "open")
MAX_MESSAGE_LENGTH = 10
MAX_MEMORY = 4
MAX_CRC_DEGREE = 4


def one_in(count):
    return st.sampled_from([False] * (count - 1) + [True])


@st.composite
def standard_encoders(draw):
    """n from 2 to 7. Polynomials may be 0, repeat, share a factor, or lack the lowest or the highest power."""
    memory = draw(st.integers(1, MAX_MEMORY))
    streams = draw(st.integers(2, 7))
    checks = draw(st.lists(st.integers(0, (2 << memory) - 1), min_size=streams, max_size=streams))
    checks[-1] |= 1
    checks[draw(st.integers(0, streams - 1))] |= 1 << memory
    return StandardEncoder(tuple(checks))


@st.composite
def shift_encoders(draw):
    """Feedforward or recursive, with 1 to 16 generators, which may be catastrophic or leave cells untapped."""
    memory = draw(st.integers(1, MAX_MEMORY))
    outputs = draw(st.sampled_from([2, 2, 2, 2, 3, 3, 3, 4, 4, 1, 8, 10, 16]))
    generators = draw(st.lists(st.integers(1, (2 << memory) - 1), min_size=outputs, max_size=outputs))
    feedback = draw(st.integers(1 << memory, (2 << memory) - 1)) if draw(one_in(3)) else None
    if feedback and draw(st.booleans()):
        generators[0] = feedback
    return ShiftEncoder(tuple(generators), memory, feedback)


@st.composite
def matrix_encoders(draw):
    """2 to 5 inputs, of which some may have no memory. Most are near enough to systematic to lose no information."""
    inputs = draw(st.sampled_from([2, 2, 2, 3, 3, 4, 5]))
    outputs = inputs + draw(st.sampled_from([1, 1, 1, 2, 3, 0, 8]))
    cells = draw(st.lists(st.integers(0, inputs - 1), min_size=1, max_size=MAX_MEMORY))
    memories = [cells.count(row) for row in range(inputs)]
    rows = [draw(st.lists(st.integers(0, (2 << v) - 1), min_size=outputs, max_size=outputs)) for v in memories]
    for output in range(outputs):
        rows[output % inputs][output] |= 1 << memories[output % inputs]
    feedbacks = [draw(st.integers(1 << v, (2 << v) - 1)) for v in memories] if draw(one_in(3)) else []
    return MatrixEncoder(tuple(map(tuple, rows)), tuple(memories), tuple(feedbacks))


@st.composite
def crcs(draw, max_degree=MAX_CRC_DEGREE):
    degree = draw(st.integers(0, max_degree))
    values = st.integers(0, (1 << degree) - 1)
    polynomial = 1 << degree | draw(values) | 1
    if degree and draw(one_in(3)):
        return Crc(polynomial, init=draw(values), xor_out=draw(values), reflect_out=draw(st.booleans()))
    return Crc(polynomial)


@st.composite
def code_fields(draw, terminations=TERMINATIONS, interleaved=False, repeated=False):
    """Arguments of `Code` that fill whole stages. Some cannot be terminated, or give two messages one codeword.

    With `interleaved`, some are interleaved or whitened. With `repeated`, half send bits more than once.
    """
    encoder = draw(st.one_of(standard_encoders(), shift_encoders(), shift_encoders(), matrix_encoders()))
    rails, outputs = encoder.machine.inputs, encoder.machine.outputs
    per_rail = 1 < rails <= MAX_CRC_DEGREE and draw(one_in(4))
    checks = [draw(crcs(MAX_CRC_DEGREE // rails)) for _ in range(rails)] if per_rail else [draw(crcs())]
    degree = sum(crc.degree for crc in checks)
    stages = draw(st.sampled_from(range((MAX_MESSAGE_LENGTH + degree) // rails, degree // rails, -1)))
    if stages * rails - degree == 8 and not per_rail and degree and draw(st.booleans()):
        checks = [Crc(checks[0].polynomial, checks[0].init, checks[0].xor_out, True, checks[0].reflect_out)]
    elif not per_rail and degree and draw(one_in(5)):
        first = draw(st.integers(0, stages * rails - degree - 1))
        checks = [replace(checks[0], covers=(first, draw(st.integers(first + 1, stages * rails - degree))))]
    fields = {
        "encoder": encoder,
        "message_length": stages * rails - degree,
        "termination": draw(st.sampled_from(terminations)),
        "crcs": tuple(checks),
        "puncture": (),
        "puncture_at": (),
        "invert": (),
        "puncture_to": None,
        "tail": None,
        "scramble": draw(st.text("01", min_size=1, max_size=16)) if draw(one_in(4)) else "",
        "interleave": (),
        "whiten": "",
    }
    tail = encoder.tail_stages if fields["termination"] == "zt" else 0
    if tail and draw(one_in(4)):
        fields["tail"] = tail = tail + draw(st.integers(0, 3))
    if draw(one_in(10)):
        fields["puncture"] = (draw(st.lists(st.sampled_from("1110"), min_size=2, max_size=7).map("".join)),)
    elif draw(one_in(3 if rails == 1 else 10)):
        period = draw(st.integers(1, 4))
        rows = st.lists(st.sampled_from("110"), min_size=period, max_size=period).map("".join)
        fields["puncture"] = tuple(draw(rows) for _ in range(outputs))
    if draw(one_in(4)):
        fields["puncture_at"] = tuple(draw(st.sets(st.integers(0, (stages + tail) * outputs - 1), max_size=5)))
    if draw(one_in(4)):
        fields["invert"] = tuple(draw(st.sets(st.integers(0, outputs - 1), min_size=1)))
    coded = len(transmit(SimpleNamespace(**fields), [(0,) * outputs] * (stages + tail)))
    if repeated and draw(st.booleans()):
        fields["puncture_to"] = draw(st.integers(coded + 1, 3 * coded + 2))
    elif draw(one_in(5)):
        fields["puncture_to"] = draw(st.integers(coded - coded // 3, coded)) or None
    length = fields["puncture_to"] or coded
    if interleaved and coded and draw(one_in(3)):
        sizes = [size for size in range(length, 0, -1) if length % size == 0 or (length > coded and coded % size == 0)]
        fields["interleave"] = tuple(draw(st.permutations(range(draw(st.sampled_from(sizes))))))
    if interleaved and draw(one_in(4)):
        fields["whiten"] = draw(st.text("01", min_size=1, max_size=16))
    return fields


@st.composite
def small_codes(draw, terminations=TERMINATIONS, **options):
    """Valid codes of every kind, with the options of `code_fields`."""
    try:
        return Code(**draw(code_fields(terminations, **options)))
    except InputError:
        reject()
