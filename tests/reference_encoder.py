"""A slow, obvious, bit-by-bit encoder that shares no code with gpudec.

It reads only a code's plain fields: `encoder` (its polynomials), `crcs`, `termination`, `puncture`, `puncture_at`,
`puncture_to`, `invert`, `tail`, `scramble`, `interleave` and `whiten`. Any object with those fields will do, also one
that gpudec would refuse. Sequences are strings of bits, and interleavers tables. A state is a tuple of cells.
"""

import itertools
from functools import lru_cache


class NoSuchPath(Exception):
    """No tail reaches state 0, or not exactly one start state bites its tail."""


def encode(code, message, start=None):
    """The codeword of one message, as a list of bits. An open code may `start` in another state than 0."""
    return encode_inputs(code, with_check_bits(code.crcs, [int(bit) for bit in message]), start)


def starts(code):
    """The states that a receiver cannot tell apart by the message."""
    return states(code.encoder) if code.termination == "open" else [None]


def scrambled(code, inputs):
    """Its own inverse."""
    return [bit ^ int(key) for bit, key in zip(inputs, itertools.cycle(code.scramble or "0"))]


def encode_inputs(code, inputs, start=None):
    """The word of K + m bits, whether or not they pass the CRC."""
    encoder, inputs = code.encoder, scrambled(code, inputs)
    if code.termination == "tb":
        closed = [
            outputs for start in states(encoder) for outputs, end in [run(encoder, start, inputs)] if end == start
        ]
        if len(closed) != 1:
            raise NoSuchPath(f"{len(closed)} start states bite their tail")
        return transmit(code, closed[0])
    outputs, end = run(encoder, start or states(encoder)[0], inputs)
    return transmit(code, outputs + whole_tail(code, end) if code.termination == "zt" else outputs)


def whole_tail(code, state):
    """The shortest tail, and then zeros into the empty encoder."""
    encoder, outputs = code.encoder, list(tail(code.encoder, state))
    zeros = [0] * inputs_per_stage(encoder) * ((code.tail or 0) - len(outputs))
    return outputs + run(encoder, states(encoder)[0], zeros)[0]


def crc_bits(crc, message):
    """The check bits of `message`, from a shift register that takes one bit at a time."""
    polynomial = [int(digit) for digit in f"{crc.polynomial:b}"][1:]
    degree = len(polynomial)
    if degree == 0:
        return []
    if crc.covers:
        message = message[crc.covers[0] : crc.covers[1]]
    if crc.reflect_in:
        message = [bit for start in range(0, len(message), 8) for bit in reversed(message[start : start + 8])]
    register = highest_first(crc.init, degree)
    for bit in message:
        feedback = register[0] ^ bit
        register = [cell ^ (feedback & tap) for cell, tap in zip([*register[1:], 0], polynomial, strict=True)]
    if crc.reflect_out:
        register.reverse()
    value = [cell ^ flip for cell, flip in zip(register, highest_first(crc.xor_out, degree), strict=True)]
    if crc.low_byte_first:
        return [bit for start in reversed(range(0, degree, 8)) for bit in value[start : start + 8]]
    return value


def with_check_bits(crcs, message):
    """The encoder's input. With several CRCs the bits are dealt out in turn, and each rail ends in its own CRC."""
    degrees = [len(f"{crc.polynomial:b}") - 1 for crc in crcs]
    length = len(message) + sum(degrees)
    rail_length = length // len(crcs)
    rails, unsent, inputs = [[] for _ in crcs], list(reversed(message)), []
    for place in range(rail_length):
        for rail, crc, degree in zip(rails, crcs, degrees, strict=True):
            if place < rail_length - degree:
                rail.append(unsent.pop())
            elif place == rail_length - degree:
                rail += crc_bits(crc, rail)
            inputs.append(rail[place])
    return inputs


def highest_first(number, width):
    return [number >> place & 1 for place in reversed(range(width))]


def is_standard(encoder):
    return hasattr(encoder, "parity_checks")


def has_rows(encoder):
    return hasattr(encoder, "rows")


def memory_of(encoder):
    if has_rows(encoder):
        return sum(encoder.memories)
    return len(f"{max(encoder.parity_checks):b}") - 1 if is_standard(encoder) else encoder.memory


def inputs_per_stage(encoder):
    if has_rows(encoder):
        return len(encoder.rows)
    return len(encoder.parity_checks) - 1 if is_standard(encoder) else 1


def states(encoder):
    """Every state, the zero state first."""
    return list(itertools.product((0, 1), repeat=memory_of(encoder)))


@lru_cache(maxsize=1 << 16)
def step(encoder, state, inputs):
    """One stage: its output bits and the next state."""
    if is_standard(encoder):
        return standard_step(encoder, state, inputs)
    if has_rows(encoder):
        return matrix_step(encoder, state, inputs)
    return shift_step(encoder.generators, encoder.feedback, state, inputs[0])


def standard_step(encoder, state, inputs):
    """Observer form: cell i holds what the bits sent so far add to the parity check i stages from now."""
    checks = encoder.parity_checks[::-1]
    parity = (state[0] + sum(bit * (h & 1) for bit, h in zip(inputs, checks[1:], strict=True))) % 2
    sent = (parity, *inputs)
    cells = (
        (held + sum(bit * (h >> delay & 1) for bit, h in zip(sent, checks, strict=True))) % 2
        for delay, held in enumerate((*state[1:], 0), start=1)
    )
    return sent, tuple(cells)


def matrix_step(encoder, state, inputs):
    """The state is one register after another, and their outputs add up."""
    cells, outputs, following = iter(state), [], ()
    for row, (generators, memory) in enumerate(zip(encoder.rows, encoder.memories, strict=True)):
        feedback = encoder.feedbacks[row] if encoder.feedbacks else None
        sent, register = shift_step(generators, feedback, tuple(itertools.islice(cells, memory)), inputs[row])
        outputs.append(sent)
        following += register
    return tuple(sum(bits) % 2 for bits in zip(*outputs, strict=True)), following


def shift_step(generators, feedback, state, bit):
    """A shift register, with the newest bit first."""

    def tapped(polynomial, register):
        return sum(tap * cell for tap, cell in zip(highest_first(polynomial, len(register)), register, strict=True)) % 2

    register = (bit ^ tapped(feedback or 0, (0, *state)), *state)
    return tuple(tapped(generator, register) for generator in generators), register[:-1]


def run(encoder, state, inputs):
    """The outputs of each stage from `state`, and the end state."""
    width, outputs = inputs_per_stage(encoder), []
    for start in range(0, len(inputs), width):
        sent, state = step(encoder, state, tuple(inputs[start : start + width]))
        outputs.append(sent)
    return outputs, state


@lru_cache(maxsize=1 << 12)
def tail(encoder, state):
    """The outputs of the tail, found by trying every one. Smallest states win, stage by stage, then smallest inputs."""
    width = inputs_per_stage(encoder)
    if has_rows(encoder):
        return emptying_tail(encoder, state)
    stages = -(-memory_of(encoder) // width)
    found = []
    for inputs in itertools.product(itertools.product((0, 1), repeat=width), repeat=stages):
        visited, outputs = [state], []
        for stage_inputs in inputs:
            sent, following = step(encoder, visited[-1], stage_inputs)
            visited.append(following)
            outputs.append(sent)
        if not any(visited[-1]):
            # The first cell and the first input are the lowest bits of their numbers.
            found.append(([cells[::-1] for cells in visited], [bits[::-1] for bits in inputs], tuple(outputs)))
    if not found:
        raise NoSuchPath(f"no tail leads from {state} to state 0")
    return min(found)[2]


def emptying_tail(encoder, state):
    """Each stage takes the smallest inputs that leave a zero in the first cell of every register."""
    firsts = [sum(encoder.memories[:row]) for row, memory in enumerate(encoder.memories) if memory]
    outputs = []
    for _ in range(max(encoder.memories)):
        steps = (step(encoder, state, inputs) for inputs in itertools.product((0, 1), repeat=len(encoder.rows)))
        sent, state = next((sent, end) for sent, end in steps if not any(end[first] for first in firsts))
        outputs.append(sent)
    return tuple(outputs)


def transmit(code, stage_outputs):
    """Invert and puncture the outputs of each stage, string them together, repeat, interleave and whiten."""
    word = []
    for stage, outputs in enumerate(stage_outputs):
        for output, bit in enumerate(outputs):
            place = stage * len(outputs) + output
            if len(code.puncture) == len(outputs):
                mark = code.puncture[output][stage % len(code.puncture[output])]
            else:
                flat = "".join(code.puncture) or "1"
                mark = flat[place % len(flat)]
            if mark == "1" and place not in code.puncture_at:
                word.append(bit ^ (output in code.invert))
    length, table = code.puncture_to or len(word), code.interleave or [0]
    if length > len(word) > 0:
        word = word * (length + len(table))
    elif word:
        word = [word[i * len(word) // length] for i in range(length)]
    word = [word[first + place] for first in range(0, length if word else 0, len(table)) for place in table][:length]
    return [bit ^ int(key) for bit, key in zip(word, itertools.cycle(code.whiten or "0"))]
