"""Slow, obvious decoders in float64 that share no code with gpudec. They use the encoder's own (primal) trellis.

A path's metric is the sum of the LLRs where it sends a 1.
"""

import heapq
import itertools
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tests import reference_encoder as encoder


@lru_cache(maxsize=4)
def all_words(code):
    """For every input of K + m bits, from every start of an open code: its message if it has one, and its word."""
    inputs = list(itertools.product((0, 1), repeat=code.message_length + code.crc_degree))
    passing = {
        tuple(encoder.with_check_bits(code.crcs, list(message))): message
        for message in itertools.product((0, 1), repeat=code.message_length)
    }
    # The encoder is affine, so the words of the unit inputs give all the others.
    zero = np.array(encoder.encode_inputs(code, inputs[0]))
    rows = np.array([encoder.encode_inputs(code, unit) for unit in np.eye(len(inputs[0]), dtype=int).tolist()]) ^ zero
    words = [np.array(inputs) @ rows + encoder.encode_inputs(code, inputs[0], start) for start in encoder.starts(code)]
    return [passing.get(bits) for bits in inputs] * len(words), np.concatenate(words) % 2


@dataclass
class Found:
    inputs: list
    metric: float
    rank: int
    margin: float
    """How near in metric the closest other path is: below rounding, the rank may differ."""


class ReferenceDecoder:
    def __init__(self, code):
        self.code = code
        self.states = encoder.states(code.encoder)
        self.inputs = list(itertools.product((0, 1), repeat=encoder.inputs_per_stage(code.encoder)))
        self.stages = (code.message_length + code.crc_degree) // len(self.inputs[0])
        steps = [[encoder.step(code.encoder, state, bits) for bits in self.inputs] for state in self.states]
        self.following = np.array([[self.states.index(end) for _, end in row] for row in steps])
        self.outputs = np.array([[sent for sent, _ in row] for row in steps])
        self.tail_biting = code.termination == "tb"

    def metrics(self, llr):
        """The metrics [stage, state, input] of the branches, and the metric of ending in each state."""
        code, n = self.code, self.outputs.shape[2]
        tails = [self._tail(state) for state in self.states] if code.termination == "zt" else []
        stages = self.stages + (len(tails[0]) if tails else 0)
        zero = np.array(encoder.transmit(code, [(0,) * n] * stages))
        numbered = np.array(encoder.transmit(code, (2 * np.arange(stages * n)).reshape(stages, n).tolist()))
        full = np.zeros(stages * n)
        full[numbered // 2] = np.asarray(llr, float) * (1 - 2 * zero)
        full = full.reshape(stages, n)
        ends = [np.inf if tail is None else np.sum(full[self.stages :] * tail) for tail in tails]
        return np.einsum("sij,tj->tsi", self.outputs, full[: self.stages]), np.array(ends or [0.0] * len(self.states))

    def _tail(self, state):
        try:
            return encoder.whole_tail(self.code, state)
        except encoder.NoSuchPath:
            return None

    def to_go(self, branches, end_costs):
        """[stage, state]: the best way to the end."""
        rows = [end_costs]
        for stage in branches[::-1]:
            rows.append((stage + rows[-1][self.following]).min(axis=1))
        return rows[::-1]

    def arriving(self, branches, start_costs):
        """The best way into each end state."""
        for stage in branches:
            previous, start_costs = start_costs, np.full(len(self.states), np.inf)
            np.minimum.at(start_costs, self.following, previous[:, None] + stage)
        return start_costs

    def paths(self, branches, start_costs, to_go_from):
        """(metric, start, end, inputs) of every path, best first: a best-first search with exact estimates."""
        heap = [(metric + to_go_from(s)[0][s], 0, metric, s, s, ()) for s, metric in enumerate(start_costs)]
        heapq.heapify(heap)
        while heap and np.isfinite(heap[0][0]):
            total, depth, metric, start, state, inputs = heapq.heappop(heap)
            if -depth == self.stages:
                yield total, start, state, encoder.scrambled(self.code, inputs)
                continue
            ahead = to_go_from(start)[1 - depth]
            for bits, step, end in zip(self.inputs, branches[-depth, state], self.following[state], strict=True):
                heapq.heappush(heap, (metric + step + ahead[end], depth - 1, metric + step, start, end, inputs + bits))

    def passes_crc(self, inputs):
        rails = len(self.code.crcs)
        for rail, crc in enumerate(self.code.crcs):
            bits = inputs[rail::rails]
            length = len(bits) - (len(f"{crc.polynomial:b}") - 1)
            if encoder.crc_bits(crc, bits[:length]) != bits[length:]:
                return False
        return True

    def decode(self, llr, method, max_list):
        """The first codeword in the method's list, or None."""
        branches, ends = self.metrics(llr)
        starts = np.zeros(len(self.states))
        if self.code.termination in ("zt", "truncated"):
            starts[1:] = np.inf
        if self.tail_biting and method in ("ml", "multi"):
            tables = [self.to_go(branches, np.where(row, 0, np.inf)) for row in np.eye(len(starts))]
            return self._first_codeword(self.paths(branches, starts, tables.__getitem__), max_list)
        table = self.to_go(branches, ends)
        if method == "wava":
            if first := self._first_codeword(self.paths(branches, starts, lambda _: table), 1):
                return first
            starts = self.arriving(branches, starts)
        return self._first_codeword(self.paths(branches, starts, lambda _: table), max_list)

    def _first_codeword(self, paths, max_list):
        before = -np.inf
        for rank, (metric, start, end, inputs) in enumerate(itertools.islice(paths, max_list), start=1):
            if (start == end or not self.tail_biting) and self.passes_crc(inputs):
                return Found(inputs, metric, rank, min(metric - before, next(paths, [np.inf])[0] - metric))
            before = metric
        return None

    def wrap_around(self, llr, passes):
        """The inputs of the best tail-biting survivor in any pass up to the first whose best path is one, or None."""
        branches, _ = self.metrics(llr)
        metrics, best = [0.0] * len(self.states), (np.inf, None)
        for _ in range(passes):
            survivors = [(metric, state, ()) for state, metric in enumerate(metrics)]
            for stage in branches:
                arrivals = [[] for _ in self.states]
                for state, (metric, start, inputs) in enumerate(survivors):
                    for bits, step, end in zip(self.inputs, stage[state], self.following[state], strict=True):
                        arrivals[end].append((metric + step, start, inputs + bits))
                survivors = [min(paths) for paths in arrivals]
            biting = [
                (metric - metrics[s], list(bits)) for s, (metric, start, bits) in enumerate(survivors) if start == s
            ]
            best = min([best, *biting])
            metrics = [metric for metric, _, _ in survivors]
            if survivors[np.argmin(metrics)][1] == np.argmin(metrics):
                break
        return best[1] and encoder.scrambled(self.code, best[1])
