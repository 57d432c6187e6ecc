// Sums over the nonzero paths of the inner code, of the product of one factor for each 1 that the path sends.
#pragma once

#include "analysis/bit_trellis.hpp"
#include "analysis/sampling/draws.hpp"
#include "host/progress.hpp"

namespace gpudec::analysis {

class PathSums {
 public:
  // The paths end as the code's termination demands. With `open_ends` they begin and end in any state.
  PathSums(const BitTrellis& trellis, bool open_ends, Progress& progress)
      : trellis_(trellis),
        open_ends_(open_ends),
        progress_(progress),
        octets_((trellis.outputs + OutputSet::kOctetOutputs - 1) / OutputSet::kOctetOutputs),
        octet_values_(std::min(uint32_t(1) << trellis.outputs, OutputSet::kOctetValues)) {}

  // `factors` is [block length].
  void set_factors(const double* factors) {
    products_.assign(size_t(trellis_.stages()) * octets_ * octet_values_, 1);
    double* product = products_.data();
    for (uint32_t stage = 0; stage < trellis_.stages(); ++stage)
      for (uint32_t octet = 0; octet < octets_; ++octet)
        for (uint32_t value = 0; value < octet_values_; ++value) {
          trellis_.for_each_one(stage, OutputSet::of_octet(octet, value), [&](uint32_t i) { *product *= factors[i]; });
          ++product;
        }
    tails_.assign(trellis_.states, 1);
    for (uint32_t state = 0; state < trellis_.states; ++state)
      trellis_.for_each_tail_one(state, [&](uint32_t i) { tails_[state] *= factors[i]; });
  }

  // [start state]: the sum over the paths that begin there.
  const std::vector<double>& by_start() {
    by_start_.assign(trellis_.starts(), 0);
    if (!closed()) {
      pass<1>(0, false);
      for (uint32_t start = 0; start < trellis_.starts(); ++start) by_start_[start] = at<1>(0)[start];
      by_start_[0] = departing_[0];
      return by_start_;
    }
    for (uint32_t first = 0; first < trellis_.starts(); first += kLanes) {
      pass<kLanes>(first, false);
      for (uint32_t start = first; start < std::min(first + kLanes, trellis_.starts()); ++start)
        by_start_[start] = start == 0 ? departing_[0] : at<kLanes>(0)[start * kLanes + start - first];
    }
    return by_start_;
  }

  // Marks in `ones` a path from `start`, drawn in proportion to its product. Calls are quickest in order of `start`.
  void draw(uint32_t start, Draws& draws, uint8_t* ones) {
    if (!keeps_all_ || (closed() && start != kept_start_)) pass<1>(start, true);
    const auto mark = [&](uint32_t position) { ones[position] = 1; };
    uint32_t state = start;
    bool all_zero = start == 0;
    for (uint32_t t = 0; t < trellis_.steps; ++t) {
      const BitStep& step = trellis_.step[t];
      const auto through = [&](BitBranch branch) { return product(step, branch) * at<1>(t + 1)[branch.next]; };
      const double zero = all_zero ? departing_[t + 1] : through(step.branch(state, 0));
      const double one = through(step.branch(state, 1));
      const bool bit = draws.uniform() * (zero + one) < one;
      const BitBranch branch = step.branch(state, bit);
      trellis_.for_each_one(step.stage, branch.outputs, mark);
      state = branch.next;
      if (bit) all_zero = false;
    }
    trellis_.for_each_tail_one(state, mark);
    progress_.tick(16 * trellis_.steps);
  }

 private:
  static constexpr uint32_t kLanes = 8;  // start states that share a pass

  bool closed() const { return trellis_.tail_biting && !open_ends_; }

  double product(const BitStep& step, BitBranch branch) const {
    const double* table = &products_[size_t(step.stage) * octets_ * octet_values_];
    const double low = table[branch.outputs.low_octet()];
    return octets_ == 1 ? low : low * table[OutputSet::kOctetValues + branch.outputs.high_octet()];
  }

  // [state][lane]: the sum from there to the end.
  template <uint32_t kWidth>
  double* at(uint32_t t) {
    return &sums_[size_t(keeps_all_ ? t : t % 2) * trellis_.width * kWidth];
  }

  // Backwards, for the start states from `first` on.
  template <uint32_t kWidth>
  void pass(uint32_t first, bool keep_all) {
    keeps_all_ = keep_all;
    kept_start_ = first;
    sums_.resize(size_t(keep_all ? trellis_.steps + 1 : 2) * trellis_.width * kWidth);
    departing_.assign(trellis_.steps + 1, 0);
    double* end = at<kWidth>(trellis_.steps);
    for (uint32_t state = 0; state < trellis_.states; ++state)
      for (uint32_t lane = 0; lane < kWidth; ++lane)
        end[state * kWidth + lane] = !closed() || state == first + lane ? tails_[state] : 0;
    for (uint32_t t = trellis_.steps; t-- > 0;) {
      const BitStep step = trellis_.step[t];
      const double* __restrict later = at<kWidth>(t + 1);
      double* __restrict now = at<kWidth>(t);
      const BitBranch departure = step.branch(0, 1);
      departing_[t] = departing_[t + 1] + product(step, departure) * later[departure.next * kWidth];
      for (size_t state = 0; state < step.states; ++state) {
        const BitBranch zero = step.branch(uint32_t(state), 0);
        const BitBranch one = step.branch(uint32_t(state), 1);
        const double zero_product = product(step, zero);
        const double one_product = product(step, one);
        const double* a = later + size_t(zero.next) * kWidth;
        const double* b = later + size_t(one.next) * kWidth;
        for (size_t lane = 0; lane < kWidth; ++lane)
          now[state * kWidth + lane] = zero_product * a[lane] + one_product * b[lane];
      }
      progress_.tick(step.states * kWidth);
    }
  }

  const BitTrellis& trellis_;
  const bool open_ends_;
  Progress& progress_;
  const uint32_t octets_;
  const uint32_t octet_values_;
  std::vector<double> products_;  // [stage][octet][its outputs]
  std::vector<double> tails_;     // [state before the tail]
  std::vector<double> sums_;
  // [step]: the sum from the zero node without the all-zero way. Subtracting that 1 later would cancel every digit.
  std::vector<double> departing_;
  std::vector<double> by_start_;
  bool keeps_all_ = false;
  uint32_t kept_start_ = 0;
};

}  // namespace gpudec::analysis
