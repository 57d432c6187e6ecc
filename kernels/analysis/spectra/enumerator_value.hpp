// The value Σ z^w(c) of the weight enumerator over the nonzero codewords, by a backward sum-product pass over the
// product of the trellis and the CRC's syndromes. Its paths that end with syndrome 0 are exactly the codewords.
#pragma once

#include <cmath>

#include "analysis/checks.hpp"
#include "host/progress.hpp"

namespace gpudec::analysis {

class EnumeratorValue {
 public:
  EnumeratorValue(const BitTrellis& trellis, const Checks& checks, double z, Progress& progress)
      : trellis_(trellis), checks_(checks), progress_(progress), syndromes_(checks.syndromes()), z_(z) {
    for (uint32_t weight = 0; weight <= trellis.heaviest_stage; ++weight) powers_.push_back(std::pow(z, weight));
  }

  double total() {
    double sum = 0;
    for (uint32_t start = 0; start < trellis_.starts(); ++start) sum += sum_from(start);
    return sum;
  }

 private:
  using Layer = std::vector<double>;  // [state][syndrome]

  void step_back(uint32_t t) {
    now_.resize(later_.size());
    const auto& step = trellis_.step[t];
    const size_t column = checks_.columns[t];
    const size_t syndromes = syndromes_;
    for (uint32_t state = 0; state < step.states; ++state) {
      const BitBranch zero = step.branch(state, 0);
      const BitBranch one = step.branch(state, 1);
      const double zero_factor = powers_[step.weight(zero)];
      const double one_factor = powers_[step.weight(one)];
      const double* __restrict a = &later_[zero.next * syndromes];
      const double* __restrict b = &later_[one.next * syndromes];
      double* __restrict result = &now_[state * syndromes];
      for (size_t s = 0; s < syndromes; ++s) result[s] = zero_factor * a[s] + one_factor * b[s ^ column];
      progress_.tick(syndromes);
    }
    now_.swap(later_);
    progress_.done += 1 / (double(trellis_.starts()) * trellis_.steps);
  }

  // Over the nonzero codewords that begin in `start`.
  double sum_from(uint32_t start) {
    later_.assign(trellis_.width * syndromes_, 0);
    for (uint32_t state = 0; state < trellis_.states; ++state)
      if (trellis_.may_end(start, state)) later_[state * syndromes_] = std::pow(z_, trellis_.tail_weights[state]);
    double departing = 0;  // from the zero node without the all-zero path: subtracting that 1 would cancel every digit
    for (uint32_t t = trellis_.steps; t-- > 0;) {
      const BitBranch one = trellis_.step[t].branch(0, 1);
      departing += powers_[trellis_.step[t].weight(one)] * later_[one.next * syndromes_ + checks_.columns[t]];
      step_back(t);
    }
    return start == 0 ? departing : later_[start * syndromes_];
  }

  const BitTrellis& trellis_;
  const Checks& checks_;
  Progress& progress_;
  const size_t syndromes_;
  const double z_;
  std::vector<double> powers_;
  Layer now_;
  Layer later_;
};

}  // namespace gpudec::analysis
