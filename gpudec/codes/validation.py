"""The reasons why a description may not be a code."""

from collections.abc import Callable

import numpy as np

from gpudec import limits
from gpudec.codes import description, gf2
from gpudec.codes.encoders.families import StandardEncoder, run_tail
from gpudec.codes.structure import Structure
from gpudec.errors import InputError


def validate(code: Structure) -> None:
    """Raise `InputError` unless `code` is within the limits and gives each message a codeword of its own."""
    _check_size(code)
    _check_crcs(code)
    _check_stages(code)
    _check_outputs(code)
    if _has_zero_weight_message(code):
        cause = "too much is punctured" if (code.positions < 0).any() else "its generators lose information"
        if code.termination == "open":
            cause = f"nothing tells them apart when the start state is unknown, since {cause}"
        raise InputError(f"'{description.write(code)}' gives two messages one codeword: at this length {cause}.")


def _check_size(code: Structure) -> None:
    limits.whole_number("The total CRC degree", code.crc_degree, 0, limits.MAX_CRC_DEGREE)
    machine = code.machine
    most_stages = limits.MAX_BLOCK_LENGTH // machine.outputs - code.tail_stages
    most_inputs = min(most_stages, (limits.MAX_TRELLIS_NODES >> code.memory) // machine.inputs) * machine.inputs
    if code.input_length > most_inputs:
        raise InputError(
            f"K={code.message_length} is past the limit of K={most_inputs - code.crc_degree} for this encoder "
            f"(N is at most {limits.MAX_BLOCK_LENGTH:,}, and (K+m)·2^v at most {limits.MAX_TRELLIS_NODES:,})."
        )


def _check_crcs(code: Structure) -> None:
    rails = code.machine.inputs
    if len(code.crcs) not in (1, rails):
        raise InputError(f"Give one CRC, or one for each input rail: this encoder has {rails}, not {len(code.crcs)}.")
    for crc in code.crcs:
        length = -(-code.input_length // len(code.crcs)) - crc.degree
        if length < 0:
            raise InputError(f"K={code.message_length} leaves a rail too short for its CRC of degree {crc.degree}.")
        if crc.covers:
            if len(code.crcs) > 1:
                raise InputError("crc_covers goes with one CRC over the message, not with one for each rail.")
            if crc.covers[1] > length:
                raise InputError("crc_covers={}:{} runs past the K={} message bits.".format(*crc.covers, length))
            length = crc.covers[1] - crc.covers[0]
        if crc.reflect_in and length % 8:
            raise InputError(f"A CRC with reflected input works on whole bytes, and {length} message bits are not.")


def _check_stages(code: Structure) -> None:
    machine = code.machine

    def fits(message_length: int) -> bool:
        stages, rest = divmod(message_length + code.crc_degree, machine.inputs)
        return rest == 0 and (code.termination != "tb" or machine.can_tail_bite(stages))

    if not fits(code.message_length):
        advice = _nearest_lengths(code.message_length, fits)
        if code.input_length % machine.inputs:
            raise InputError(
                f"K={code.message_length} and {code.crc_degree} CRC bits do not fill whole stages "
                f"of {machine.inputs} input bits; {advice}."
            )
        raise InputError(
            f"This feedback encoder cannot tail-bite at K={code.message_length}, because its feedback polynomial "
            f"shares a factor with 1+D^{code.stages}; {advice}."
        )
    if code.termination == "zt" and any(run_tail(code.encoder, s)[1] for s in machine.reachable(code.stages).basis):
        raise InputError(
            f"This encoder cannot return to state 0 from every state in its tail of {code.tail_stages} "
            "stage(s); use tb or truncated."
        )


def _nearest_lengths(message_length: int, fits: Callable[[int], bool]) -> str:
    reach = 8 * limits.MAX_STREAMS  # eight stages of the widest encoder; a judgement that affects only the advice
    below = range(message_length - 1, max(message_length - reach, 0), -1)
    above = range(message_length + 1, message_length + reach)
    nearest = [k for side in (below, above) if (k := next(filter(fits, side), None))]
    if not nearest:
        return "no K lets this encoder tail-bite, so use zt"
    return "the nearest valid is " + " or ".join(f"K={k}" for k in nearest)


def _check_outputs(code: Structure) -> None:
    outputs = code.machine.outputs
    length = (code.stages + code.tail_stages) * outputs
    if code.puncture_at and code.puncture_at[-1] >= length:
        raise InputError(f"Punctured positions run from 0 to {length - 1} here, so there is no {code.puncture_at[-1]}.")
    if not len(code._coded_bits()):
        raise InputError("This code gives two messages one codeword, since too much is punctured: nothing is left.")
    if code.invert and code.invert[-1] >= outputs:
        raise InputError(f"Outputs are numbered 0 to {outputs - 1}, so {code.invert[-1]} cannot be inverted.")


def _has_zero_weight_message(code: Structure) -> bool:
    """Follow the linear space of paths that have sent only zeros, and see whether a nonzero message ends in it."""
    machine, v = code.machine, code.memory
    if isinstance(code.encoder, StandardEncoder) and (code.positions >= 0).all():
        return False  # systematic
    sent_masks = ((code.positions >= 0) << np.arange(machine.outputs)).sum(axis=1).tolist()
    columns = code.checks.columns.reshape(code.stages, -1)
    state_mask = machine.states - 1

    # A path is its state, then its start state, then its CRC syndrome: nothing else about it matters later.
    paths = [1 << bit | 1 << bit + v for bit in range(v)] if code.starts_anywhere else []
    masks_with_weight = set()
    for stage, mask in enumerate(sent_masks[: code.stages]):
        if not paths and mask in masks_with_weight:
            continue
        moves = [(path & ~state_mask, machine.step(path & state_mask, 0)) for path in paths]
        moves += [(int(column) << 2 * v, machine.step(0, 1 << j)) for j, column in enumerate(columns[stage])]
        zero_weight = gf2.Span(output & mask for _, (_, output) in moves).kernel
        if not zero_weight:
            masks_with_weight.add(mask)
        paths = [gf2.apply([past | state for past, (state, _) in moves], choice) for choice in zero_weight]
        if gf2.Span(paths).kernel:
            return True

    def violations(path: int) -> int:
        state, start, found = path & state_mask, path >> v & state_mask, path >> 2 * v
        for tail_columns, mask in zip(code.tail_columns, sent_masks[code.stages :], strict=True):
            found = found << machine.outputs | gf2.apply(tail_columns, state) & mask
        return found << v | (state ^ start if code.termination == "tb" else 0)

    # The start states of an open code that send nothing by themselves belong to the zero message.
    unobserved_starts = (
        v - len(gf2.Span(np.unique(code.start_taps).tolist()).basis) if code.termination == "open" else 0
    )
    return len(gf2.Span(map(violations, paths)).kernel) > unobserved_starts
