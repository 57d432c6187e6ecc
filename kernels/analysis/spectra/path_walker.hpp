// The depth-first walk over all paths of a trellis that stay within a budget. It stores no paths.
#pragma once

#include "analysis/bit_trellis.hpp"

namespace gpudec::analysis {

// The tip of a path that has taken `step` input bits. `Load` is what the path has gathered on its way.
template <class Load>
struct Tip {
  uint32_t step;
  uint32_t state;
  Load load;
};

// A guide says what a path gathers and how far it may go:
//
//   Load extend(tip, step, branch, bit)   the load after one more branch
//   bool in_reach(tip)                    whether some way on from here stays within the budget
//   bool settled(tip)                     whether only zeros can follow; it may move the tip over zeros that must
//   void took_one(tip)                    the path at hand has just taken a 1 to this tip
//   bool halted(tip, steps)               the path at hand ends here after so many new steps; false stops the walk
template <class Load>
class PathWalker {
 public:
  explicit PathWalker(const BitTrellis& trellis) : trellis_(trellis) {}

  // Follows each path with zeros while it can, and stacks each 1 that is in reach. False if the guide stopped it.
  template <class Guide>
  bool walk(Tip<Load> tip, Guide& guide) {
    forks_.clear();
    while (true) {
      const uint32_t first = tip.step;
      while (tip.step < trellis_.steps && !guide.settled(tip) && descend(tip, guide)) continue;
      if (!guide.halted(tip, tip.step - first + 1)) return false;
      if (forks_.empty()) return true;
      tip = forks_.back();
      forks_.pop_back();
      guide.took_one(tip);
    }
  }

 private:
  // Where costs are whole numbers, a tip in reach has a child in reach. Rounding can leave it without any.
  template <class Guide>
  bool descend(Tip<Load>& tip, Guide& guide) {
    const BitStep& step = trellis_.step[tip.step];
    const auto child = [&](uint32_t bit) {
      const BitBranch branch = step.branch(tip.state, bit);
      return Tip<Load>{tip.step + 1, branch.next, guide.extend(tip, step, branch, bit)};
    };
    const Tip<Load> zero = child(0);
    const Tip<Load> one = child(1);
    if (guide.in_reach(zero)) {
      if (guide.in_reach(one)) forks_.emplace_back() = one;
      tip = zero;
      return true;
    }
    if (!guide.in_reach(one)) return false;
    tip = one;
    guide.took_one(tip);
    return true;
  }

  const BitTrellis& trellis_;
  std::vector<Tip<Load>> forks_;
};

}  // namespace gpudec::analysis
