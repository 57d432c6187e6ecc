// The backward Viterbi pass of a tail-biting trellis for several start states at once, one to a vector lane. Weights
// saturate, so each stays a lower bound, and is exact below kHeaviest. Its plain twin is fill_least_metrics.
#pragma once

#include "analysis/shifts.hpp"
#include "host/progress.hpp"

namespace gpudec::analysis {

class StartLanes {
 public:
  static constexpr size_t kLanes = 8;          // the int16 of a 128-bit vector
  static constexpr int16_t kHeaviest = 30000;  // stands for any greater weight too; a branch's weight still fits on top

  // With `shifts`, only the paths that have their start state as their anchor count.
  StartLanes(const BitTrellis& trellis, const Shifts* shifts, Progress& progress)
      : trellis_(trellis), shifts_(shifts), progress_(progress) {}

  // Calls `visit(start, least)` for each start state, where least(step, state) is the least weight from there to the
  // end.
  template <class Visit>
  void for_each(const std::vector<uint32_t>& starts, Visit&& visit) {
    for (size_t first = 0; first < starts.size(); first += kLanes) {
      const size_t count = std::min(kLanes, starts.size() - first);
      fill(&starts[first], count);
      for (size_t lane = 0; lane < count; ++lane)
        visit(starts[first + lane], [rows = least_.data(), width = size_t(trellis_.width), lane](
                                        uint32_t t, uint32_t state) { return int(rows[t * width + state][lane]); });
    }
  }

 private:
  typedef int16_t Weights __attribute__((vector_size(kLanes * sizeof(int16_t))));

  static Weights lesser(Weights a, Weights b) { return a < b ? a : b; }

  void fill(const uint32_t* starts, size_t count) {
    const Weights heaviest = Weights{} + kHeaviest;
    least_.resize(size_t(trellis_.steps + 1) * trellis_.width);
    Weights* later = &least_[size_t(trellis_.steps) * trellis_.width];
    std::fill_n(later, trellis_.states, heaviest);
    Weights anchors = {};
    for (size_t lane = 0; lane < count; ++lane) {
      later[starts[lane]][lane] = 0;
      anchors[lane] = int16_t(starts[lane]);
    }
    const auto highest_anchor = int16_t(*std::max_element(starts, starts + count));
    for (uint32_t t = trellis_.steps; t-- > 0; later -= trellis_.width) {
      const BitStep step = trellis_.step[t];
      const WeighedBranch* branches = weighed(t);
      Weights* now = later - trellis_.width;
      for (uint32_t state = 0; state < step.states; ++state) {
        const WeighedBranch zero = branches[2 * state];
        const WeighedBranch one = branches[2 * state + 1];
        now[state] =
            lesser(heaviest, lesser(later[zero.next] + spread_[zero.weight], later[one.next] + spread_[one.weight]));
      }
      if (shifts_ && shifts_->ends_period(t))
        for (int16_t state = 0; state < highest_anchor; ++state) now[state] = state < anchors ? heaviest : now[state];
      progress_.tick(step.states);
    }
  }

  struct WeighedBranch {
    uint32_t next;
    uint32_t weight;
  };

  struct WeighedStep {
    const BitBranch* branches;
    const OutputWeights* weights;
    std::vector<WeighedBranch> weighed;
  };

  // Steps differ only in their rail and their puncturing, so a few tables serve them all.
  const WeighedBranch* weighed(uint32_t t) {
    const BitStep& step = trellis_.step[t];
    for (const WeighedStep& known : tables_)
      if (known.branches == step.branches && known.weights == step.weights) return known.weighed.data();
    if (tables_.size() == kMaxTables) tables_.pop_back();
    tables_.push_back({step.branches, step.weights, {}});
    for (uint32_t i = 0; i < 2 * step.states; ++i)
      tables_.back().weighed.push_back({step.branches[i].next, uint32_t(step.weight(step.branches[i]))});
    return tables_.back().weighed.data();
  }

  static constexpr size_t kMaxTables = 32;  // covers the usual periodic patterns; it affects only speed

  const BitTrellis& trellis_;
  const Shifts* shifts_;
  Progress& progress_;
  std::vector<Weights> least_;  // [step][state]
  std::vector<WeighedStep> tables_;
  const std::vector<Weights> spread_ = [this] {  // [weight]: that weight in every lane
    std::vector<Weights> spread;
    for (uint32_t weight = 0; weight <= trellis_.heaviest_stage; ++weight)
      spread.push_back(Weights{} + int16_t(weight));
    return spread;
  }();
};

}  // namespace gpudec::analysis
