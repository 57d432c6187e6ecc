"""A code in words, with its polynomials written out."""

from gpudec.codes.catalog import crc_names
from gpudec.codes.catalog.names import origin_of
from gpudec.codes.code import Code
from gpudec.codes.crc import Crc
from gpudec.codes.encoders.families import Encoder, MatrixEncoder, ShiftEncoder, StandardEncoder
from gpudec.codes.gf2 import reverse_bits
from gpudec.codes.notation.interleavers import interleaver_in_words
from gpudec.codes.notation.sequences import sequence_in_words

Facts = list[tuple[str, str]]


def explain(code: Code | str) -> Facts:
    """Labelled facts about a code, as `gpudec codes CODE` prints them.

    Args:
        code: A code, or its name or description.

    Returns:
        Pairs of a label and a text: the lengths, the rate, the termination, and each polynomial written out.

    Examples:
        >>> dict(explain("G=7,5 K=10 zt"))["output 1"]
        '5 = 1 + D^2'
    """
    code = Code.parse(code)
    encoder = code.encoder
    lengths = ",".join(str(v + 1) for v in (encoder.memories if isinstance(encoder, MatrixEncoder) else [code.memory]))
    scales = f"SNR = Eb/N0 {code.snr_db(0):+.2f} dB = Es/N0 {code.snr_db(esn0_db=0):+.2f} dB"
    facts = [("name", f"{code.name} ({origin_of(code.name)})")] if code.name else []
    facts += [
        ("description", code.description),
        ("K", f"{code.message_length} message bits, without CRC or tail"),
        ("N", f"{code.block_length} code bits"),
        ("rate", f"K/N = {code.rate:.4f}, so {scales} with BPSK"),
        ("memory", f"v = {code.memory}: {code.machine.states} states, constraint length {lengths}"),
        ("termination", _termination(code)),
        *_encoder(encoder),
    ]
    if code.invert:
        facts.append(("inverted", f"output {', '.join(map(str, code.invert))}"))
    facts += _rate_matching(code)
    for rail, crc in enumerate(code.crcs, start=1):
        facts.append(("CRC" if len(code.crcs) == 1 else f"CRC of y({rail})", _crc(crc)))
    if code.scramble:
        facts.append(("scrambled", f"after the CRC, by {sequence_in_words(code.scramble)}"))
    if code.interleave:
        facts.append(("interleaved", interleaver_in_words(code.interleave)))
    if code.whiten:
        facts.append(("whitened", f"as the bits are sent, by {sequence_in_words(code.whiten)}"))
    return facts


def _rate_matching(code: Code) -> Facts:
    facts, coded = [], int((code.copies > 0).sum())
    if coded < code.copies.size:
        ways = {
            f"pattern {','.join(code.puncture)}": code.puncture,
            f"{len(code.puncture_at)} listed position(s)": code.puncture_at,
            f"even spacing to N={code.puncture_to}": code.puncture_to and not code.repeats,
        }
        used = " and ".join(way for way, is_used in ways.items() if is_used)
        facts.append(("punctured", f"{code.copies.size - coded} of {code.copies.size} bits, by {used}"))
    if code.repeats:
        facts.append(("repeated", f"{coded} coded bits are sent in a circle, up to N={code.block_length}"))
    return facts


def _terms(polynomial: int, variable: str) -> list[str]:
    powers = [power for power in range(polynomial.bit_length()) if polynomial >> power & 1]
    return [{0: "1", 1: variable}.get(power, f"{variable}^{power}") for power in powers] or ["0"]


def _termination(code: Code) -> str:
    return {
        "zt": f"zero-terminated: {code.stages} stages and a tail of {code.tail_stages}",
        "tb": f"tail-biting: {code.stages} stages that end in the state they start in",
        "truncated": f"truncated: {code.stages} stages from state 0, with no tail",
        "open": f"open: {code.stages} stages from any state to any state; encoding starts in state 0",
    }[code.termination]


def _encoder(encoder: Encoder) -> Facts:
    if isinstance(encoder, StandardEncoder):
        return _standard(encoder)
    return _matrix(encoder) if isinstance(encoder, MatrixEncoder) else _shift(encoder)


def _taps(polynomial: int, memory: int) -> str:
    return f"{polynomial:o} = {' + '.join(_terms(reverse_bits(polynomial, memory + 1), 'D'))}"


def _matrix(encoder: MatrixEncoder) -> Facts:
    kind = "recursive" if encoder.feedbacks else "feedforward"
    facts = [("encoder", f"{kind}, rate {len(encoder.rows)}/{len(encoder.rows[0])}, with a register for each input")]
    for place, (row, memory) in enumerate(zip(encoder.rows, encoder.memories, strict=True)):
        facts += [(f"input {place} to output {j}", _taps(taps, memory)) for j, taps in enumerate(row) if taps]
        facts += [(f"feedback of input {place}", _taps(taps, memory)) for taps in encoder.feedbacks[place : place + 1]]
    return facts


def _standard(encoder: StandardEncoder) -> Facts:
    n = len(encoder.parity_checks)
    return [("encoder", f"systematic with feedback, rate {n - 1}/{n}; a stage sends the parity y(0) first")] + [
        (f"h({n - 1 - place})", f"{check:o} = {' + '.join(_terms(check, 'D'))}")
        for place, check in enumerate(encoder.parity_checks)
    ]


def _shift(encoder: ShiftEncoder) -> Facts:
    def written(polynomial: int) -> str:
        return _taps(polynomial, encoder.memory)

    facts = [("encoder", f"{'recursive' if encoder.feedback else 'feedforward'}, rate 1/{len(encoder.generators)}")]
    for output, generator in enumerate(encoder.generators):
        note = " (systematic)" if generator == encoder.feedback else ""
        facts.append((f"output {output}", written(generator) + note))
    return facts + ([("feedback", written(encoder.feedback))] if encoder.feedback else [])


def _crc(crc: Crc) -> str:
    if not crc.degree:
        return "none"
    first, stop = crc.covers or (0, 0)
    name = crc_names.name_of(crc_names.Entry(crc.polynomial, crc.init, crc.xor_out, crc.reflect_in, crc.reflect_out))
    options = {
        f"register starts at 0x{crc.init:X}": crc.init,
        "input bytes reflected": crc.reflect_in,
        "result reflected": crc.reflect_out,
        f"final XOR 0x{crc.xor_out:X}": crc.xor_out,
        "sent low byte first": crc.low_byte_first,
        f"over message bits {first} to {stop - 1}": stop,
        f"known as {name}": name,
    }
    polynomial = " + ".join(reversed(_terms(crc.polynomial, "x")))
    forms = f"Koopman 0x{crc.polynomial >> 1:X}, normal 0x{crc.polynomial ^ 1 << crc.degree:X}"
    return ", ".join([f"0x{crc.polynomial:X} = {polynomial} ({forms})", *(text for text, on in options.items() if on)])
