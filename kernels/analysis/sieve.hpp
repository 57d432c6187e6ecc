// The list-decoding sieve: the paths that a multi-trellis list decoder finds when the zero word arrives without noise.
//
// Metrics are then Hamming weights, and the list comes one weight at a time. Its order within a weight does not matter,
// so a stack stands in for the heap, and the list takes no memory.
#pragma once

#include "path_walker.hpp"
#include "pulse.hpp"

namespace gpudec::analysis {

class Sieve {
 public:
  Sieve(const BitTrellis& trellis, Pulse& pulse) : trellis_(trellis), pulse_(pulse), walker_(trellis) {}

  // Calls `found` with every nonzero path of exactly this weight.
  template <class Found>
  void list(int weight, Found&& found) {
    for (uint32_t start = 0; start < trellis_.starts(); ++start) {
      run_viterbi(start);
      if (least(0, start) > weight) continue;
      ones_.clear();
      Guide<Found> guide{*this, found};
      walker_.walk({0, start, {weight, 0}}, guide);
    }
  }

 private:
  struct Load {
    int budget;
    uint32_t ones;
  };

  template <class Found>
  struct Guide {
    Sieve& sieve;
    Found& found;

    Load extend(const Tip<Load>& tip, const BitStep& step, BitBranch branch, uint32_t bit) const {
      return {tip.load.budget - step.weight(branch), tip.load.ones + bit};
    }

    bool in_reach(const Tip<Load>& tip) const { return tip.load.budget >= sieve.least(tip.step, tip.state); }
    bool settled(const Tip<Load>& tip) const { return tip.state == 0 && tip.load.budget < sieve.departure_[tip.step]; }

    void took_one(const Tip<Load>& tip) {
      sieve.ones_.erase(sieve.ones_.begin() + (tip.load.ones - 1), sieve.ones_.end());
      sieve.ones_.push_back(tip.step - 1);
    }

    bool halted(const Tip<Load>& tip, uint32_t steps) {
      sieve.pulse_.beat(steps);
      if (tip.load.budget == int(sieve.trellis_.tail_weights[tip.state]) && tip.load.ones != 0) found(sieve.ones_);
      return true;
    }
  };

  int least(uint32_t t, uint32_t state) const { return least_[size_t(t) * trellis_.width + state]; }

  void run_viterbi(uint32_t start) {
    fill_costs_to_go(
        trellis_, least_,
        [&](uint32_t state) { return trellis_.may_end(start, state) ? int(trellis_.tail_weights[state]) : kNever; },
        [](const BitStep& step, BitBranch branch) { return step.weight(branch); });
    pulse_.beat(least_.size());

    departure_.assign(trellis_.steps + 1, start == 0 ? kNever : 0);
    for (uint32_t t = trellis_.steps; t-- > 0;) {
      const BitBranch one = trellis_.step[t].branch(0, 1);
      departure_[t] = std::min(departure_[t + 1], trellis_.step[t].weight(one) + least(t + 1, one.next));
    }
  }

  const BitTrellis& trellis_;
  Pulse& pulse_;
  PathWalker<Load> walker_;
  std::vector<int> least_;
  std::vector<int> departure_;  // [step]: with less budget than this, a path in state 0 stays there to the end
  Ones ones_;
};

}  // namespace gpudec::analysis
