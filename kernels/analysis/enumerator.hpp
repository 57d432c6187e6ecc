// Weight enumerators, by dynamic programming on the product of a code's trellis and its CRC's syndromes.
#pragma once

#include "checks.hpp"
#include "pulse.hpp"

namespace gpudec::analysis {

// Sums modulo a number below 2^63. A few moduli give exact counts of any size.
struct ModularSum {
  static constexpr int kSignBit = 63;
  uint64_t modulus;

  uint64_t operator()(uint64_t a, uint64_t b) const {
    const uint64_t excess = a + b - modulus;
    const uint64_t wrapped = excess >> kSignBit;
    return excess + (modulus & -wrapped);  // with no branch, so that the loop is vectorised
  }
};

// The codewords of each weight up to `max_weight` that begin in one of `starts`, the zero word included.
template <class Count, class Sum>
std::vector<Count> count_by_weight(const BitTrellis& trellis, const Checks& checks, const std::vector<uint32_t>& starts,
                                   uint32_t max_weight, Sum sum, Pulse& pulse) {
  // A row holds one node's counts by weight, after enough zeros that a branch's weight is a plain offset.
  const size_t syndromes = checks.syndromes();
  const size_t weights = max_weight + 1;
  const size_t row = trellis.outputs + weights;
  std::vector<Count> total(weights);
  std::vector<Count> now(trellis.width * syndromes * row);
  std::vector<Count> later(now.size());
  const auto counts = [&](std::vector<Count>& layer, size_t state, size_t syndrome) {
    return &layer[(state * syndromes + syndrome) * row + trellis.outputs];
  };
  for (uint32_t start : starts) {
    std::fill(later.begin(), later.end(), Count(0));
    for (uint32_t state = 0; state < trellis.states; ++state)
      if (trellis.may_end(start, state) && trellis.tail_weights[state] <= max_weight)
        counts(later, state, 0)[trellis.tail_weights[state]] = 1;
    for (uint32_t t = trellis.steps; t-- > 0; now.swap(later)) {
      const auto& step = trellis.step[t];
      const size_t column = checks.columns[t];
      for (uint32_t state = 0; state < step.states; ++state) {
        const BitBranch zero = step.branch(state, 0);
        const BitBranch one = step.branch(state, 1);
        const int zero_weight = step.weight(zero);
        const int one_weight = step.weight(one);
        for (size_t syndrome = 0; syndrome < syndromes; ++syndrome) {
          const Count* __restrict a = counts(later, zero.next, syndrome) - zero_weight;
          const Count* __restrict b = counts(later, one.next, syndrome ^ column) - one_weight;
          Count* __restrict result = counts(now, state, syndrome);
          for (size_t w = 0; w < weights; ++w) result[w] = sum(a[w], b[w]);
        }
        pulse.beat(syndromes * row);
      }
      pulse.done += 1.0 / (double(starts.size()) * trellis.steps);
    }
    for (size_t w = 0; w < weights; ++w) total[w] = sum(total[w], counts(later, start, 0)[w]);
  }
  return total;
}

}  // namespace gpudec::analysis
