// The weight enumerator of the inner code at every node of its trellis: how many partial paths of each weight lead
// there from a start state, or from there to the end. The counts are exact up to 2^53, and rounded beyond.
#pragma once

#include "analysis/bit_trellis.hpp"
#include "host/progress.hpp"

namespace gpudec::analysis {

class PathCounts {
 public:
  PathCounts(const BitTrellis& trellis, Progress& progress) : trellis_(trellis), progress_(progress) {}

  // [weight]
  const double* at(uint32_t t, uint32_t state) const { return &counts_[place(t, state)]; }

  // With `keep_all` false, only step 0 can be read afterwards.
  void count_to_end(uint32_t start, uint32_t max_weight, bool keep_all = true) {
    lay_out(max_weight, keep_all);
    clear(trellis_.steps);
    for (uint32_t state = 0; state < trellis_.states; ++state)
      if (trellis_.may_end(start, state) && trellis_.tail_weights[state] <= max_weight)
        counts_[place(trellis_.steps, state) + trellis_.tail_weights[state]] = 1;
    const size_t weights = weights_;
    for (uint32_t t = trellis_.steps; t-- > 0;) {
      const BitStep step = trellis_.step[t];
      for (uint32_t state = 0; state < step.states; ++state) {
        const BitBranch zero = step.branch(state, 0);
        const BitBranch one = step.branch(state, 1);
        const double* __restrict a = at(t + 1, zero.next) - step.weight(zero);
        const double* __restrict b = at(t + 1, one.next) - step.weight(one);
        double* __restrict sum = &counts_[place(t, state)];
        for (size_t w = 0; w < weights; ++w) sum[w] = a[w] + b[w];
      }
      progress_.tick(step.states * weights);
    }
  }

  void count_from_start(uint32_t start, uint32_t max_weight) {
    lay_out(max_weight, true);
    clear(0);
    counts_[place(0, start)] = 1;
    const size_t weights = weights_;
    for (uint32_t t = 0; t < trellis_.steps; ++t) {
      const BitStep step = trellis_.step[t];
      clear(t + 1);
      for (uint32_t state = 0; state < step.states; ++state)
        for (uint32_t bit = 0; bit < 2; ++bit) {
          const BitBranch branch = step.branch(state, bit);
          const double* __restrict before = at(t, state) - step.weight(branch);
          double* __restrict sum = &counts_[place(t + 1, branch.next)];
          for (size_t w = 0; w < weights; ++w) sum[w] += before[w];
        }
      progress_.tick(step.states * weights);
    }
  }

 private:
  // A row holds one node's counts, after enough zeros that a branch's weight is a plain offset.
  size_t place(uint32_t t, uint32_t state) const {
    return (size_t(t & layer_mask_) * trellis_.width + state) * row_ + trellis_.heaviest_stage;
  }

  // Rows only grow, so that their zeros stay where they are from one start state to the next.
  void lay_out(uint32_t max_weight, bool keep_all) {
    weights_ = max_weight + 1;
    layer_mask_ = keep_all ? ~uint32_t(0) : 1;
    const size_t nodes = size_t(keep_all ? trellis_.steps + 1 : 2) * trellis_.width;
    if (row_ >= trellis_.heaviest_stage + weights_ && counts_.size() >= nodes * row_) return;
    row_ = trellis_.heaviest_stage + weights_;
    counts_.assign(nodes * row_, 0);
  }

  void clear(uint32_t t) { std::fill_n(&counts_[place(t, 0) - trellis_.heaviest_stage], trellis_.width * row_, 0.0); }

  const BitTrellis& trellis_;
  Progress& progress_;
  std::vector<double> counts_;  // [step][state][row]
  size_t weights_ = 0;
  size_t row_ = 0;
  uint32_t layer_mask_ = 0;
};

}  // namespace gpudec::analysis
