// The list-decoding sieve: the paths that a multi-trellis list decoder finds when the zero word arrives without noise.
//
// Metrics are then Hamming weights, and the list comes one weight at a time. Its order within a weight does not matter,
// so a stack stands in for the heap, and the list takes no memory. A backward Viterbi pass gives each node's exact
// least weight to the end, so pruning by it loses no path. ErrorEvents finds the same paths by another method.
#pragma once

#include "analysis/share.hpp"
#include "analysis/shifts.hpp"
#include "analysis/spectra/path_walker.hpp"
#include "analysis/spectra/start_lanes.hpp"

namespace gpudec::analysis {

class Sieve {
 public:
  // With `by_shifts`, a closed path is listed only in its earliest place, and a tail-biting one only from its anchor.
  Sieve(const BitTrellis& trellis, const Share& share, bool by_shifts, Progress& progress)
      : trellis_(trellis),
        share_(share),
        by_shifts_(by_shifts),
        progress_(progress),
        shifts_(trellis),
        walker_(trellis),
        leaving_(trellis.steps),
        departure_(trellis.steps + 1, kNever) {}

  // Calls `found(ones, copies)` with every nonzero path of exactly this weight, and those that it stands for.
  template <class Found>
  void list(int weight, Found&& found) {
    std::vector<uint32_t> others;
    for (uint32_t start : share_.starts) {
      if (start != 0) {
        others.push_back(start);
        continue;
      }
      list_from_zero(by_shifts_ ? Ending::kClosed : Ending::kAny, weight, found);
      if (by_shifts_ && shifts_.some_are_cut_off()) list_from_zero(Ending::kCutOff, weight, found);
    }
    StartLanes(trellis_, by_shifts_ ? &shifts_ : nullptr, progress_).for_each(others, [&](uint32_t start, auto least) {
      walk(start, weight, least, false, found);
    });
  }

 private:
  // A path belongs to a share by the places of its first few ones: enough to even out the shares, and fixed by
  // the checkpoints of designs.
  static constexpr uint32_t kSharedOnes = 5;
  static constexpr int kOutOfReach = -1;

  struct Totals {
    int budget;
    uint32_t ones;
  };

  template <class Least, class Found>
  struct Policy {
    Sieve& sieve;
    Least least;
    Found& found;
    uint32_t start;
    bool earliest_only;
    PathEnd<Totals> after_last_one;

    Totals extend(const PathEnd<Totals>& end, const BitStep& step, BitBranch branch, uint32_t bit) const {
      Totals totals{end.totals.budget - step.weight(branch), end.totals.ones + bit};
      if (end.totals.ones < kSharedOnes && !sieve.may_take(end, bit, earliest_only)) totals.budget = kOutOfReach;
      return totals;
    }

    bool in_reach(const PathEnd<Totals>& end) const { return end.totals.budget >= least(end.step, end.state); }

    bool settled(PathEnd<Totals>& end) const {
      if (end.state != 0) return false;
      if (end.totals.budget < sieve.departure_[end.step]) return true;
      if (earliest_only && end.totals.ones == 0) return false;
      while (end.totals.budget < sieve.leaving_[end.step]) ++end.step;
      return false;
    }

    void took_one(const PathEnd<Totals>& end) {
      sieve.ones_.erase(sieve.ones_.begin() + (end.totals.ones - 1), sieve.ones_.end());
      sieve.ones_.push_back(end.step - 1);
      after_last_one = end;
    }

    bool halted(const PathEnd<Totals>& end, uint32_t steps) {
      sieve.progress_.tick(steps);
      const bool at_rest = end.state == 0 && end.totals.budget < sieve.departure_[end.step];
      if (end.step < sieve.trellis_.steps && !at_rest) return true;
      if (end.totals.budget != int(sieve.trellis_.tail_weights[end.state]) || end.totals.ones == 0) return true;
      if (end.totals.ones < kSharedOnes && !sieve.owns(sieve.ones_.back(), end.totals.ones - 1)) return true;
      if (earliest_only)
        sieve.shifts_.count_closed(sieve.ones_, after_last_one.step, after_last_one.state, sieve.copies_);
      if (start != 0 && sieve.by_shifts_) sieve.shifts_.count_anchored(sieve.ones_, start, sieve.copies_);
      found(sieve.ones_, sieve.copies_);
      return true;
    }
  };

  bool may_take(const PathEnd<Totals>& end, uint32_t bit, bool earliest_only) const {
    if (bit) return end.totals.ones + 1 < kSharedOnes || owns(end.step, end.totals.ones);
    return !earliest_only || end.totals.ones > 0 || end.step + 1 < shifts_.stride();
  }

  // Whether this share has the paths that begin with so many ones of the path at hand, and then one at `position`.
  // Checkpoints of designs rely on this rule.
  bool owns(uint32_t position, uint32_t earlier_ones) const {
    constexpr uint64_t kScatter = 0x9E3779B97F4A7C15;  // Fibonacci hashing, whose low bits are poor
    constexpr int kPoorBits = 32;
    if (share_.parts == 1) return true;
    uint64_t hash = (position + 1) * kScatter;
    for (uint32_t i = 0; i < earlier_ones; ++i) hash = (hash + ones_[i] + 1) * kScatter;
    return share_.owns(hash >> kPoorBits);
  }

  template <class Found>
  void list_from_zero(Ending ending, int weight, Found& found) {
    fill_least_metrics(
        trellis_, from_zero_,
        [&](uint32_t state) { return shifts_.includes(ending, state) ? int(trellis_.tail_weights[state]) : kNever; },
        [](const BitStep& step, BitBranch branch) { return step.weight(branch); });
    progress_.tick(from_zero_.size());
    const auto least = [rows = from_zero_.data(), width = size_t(trellis_.width)](uint32_t t, uint32_t state) {
      return rows[t * width + state];
    };
    walk(0, weight, least, ending == Ending::kClosed, found);
  }

  template <class Least, class Found>
  void walk(uint32_t start, int weight, Least least, bool earliest_only, Found& found) {
    const PathEnd<Totals> root{0, start, {weight, 0}};
    Policy<Least, Found> policy{*this, least, found, start, earliest_only, root};
    if (!policy.in_reach(root)) return;
    for (uint32_t t = trellis_.steps; t-- > 0;) {
      const BitBranch one = trellis_.step[t].branch(0, 1);
      leaving_[t] = trellis_.step[t].weight(one) + least(t + 1, one.next);
      departure_[t] = std::min(departure_[t + 1], leaving_[t]);
    }
    ones_.clear();
    copies_.assign(1, 1);
    walker_.walk(root, policy);
  }

  const BitTrellis& trellis_;
  const Share& share_;
  const bool by_shifts_;
  Progress& progress_;
  const Shifts shifts_;
  PathWalker<Totals> walker_;
  std::vector<int> from_zero_;  // [step][state]: the least weight to the end, for paths that start in state 0
  std::vector<int> leaving_;    // [step]: the least weight of a path that leaves state 0 here
  std::vector<int> departure_;  // [step]: with less budget than this, a path in state 0 stays there to the end
  Ones ones_;
  Copies copies_;
};

}  // namespace gpudec::analysis
