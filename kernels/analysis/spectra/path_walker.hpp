// Depth-first search over all paths of a trellis that stay within a budget. It stores no paths. With an exact bound on
// what is left to the end, it visits only prefixes of such paths, and each path once.
#pragma once

#include "analysis/bit_trellis.hpp"

namespace gpudec::analysis {

// The last node of a path that has taken `step` input bits. `Totals` is what the path has gathered on its way.
template <class Totals>
struct PathEnd {
  uint32_t step;
  uint32_t state;
  Totals totals;
};

// A policy says what a path gathers and how far it may go:
//
//   Totals extend(end, step, branch, bit)   the totals after one more branch
//   bool in_reach(end)                    whether some path on from here stays within the budget
//   bool settled(end)                     whether only zeros can follow; it may move the end over zeros that must
//   void took_one(end)                    the path at hand has just taken a 1 to this end
//   bool halted(end, steps)               the path at hand ends here after so many new steps; false stops the walk
template <class Totals>
class PathWalker {
 public:
  explicit PathWalker(const BitTrellis& trellis) : trellis_(trellis) {}

  // Follows each path with zeros while it can, and stacks each 1 that is in reach. False if the policy stopped it.
  template <class Policy>
  bool walk(PathEnd<Totals> end, Policy& policy) {
    forks_.clear();
    while (true) {
      const uint32_t first = end.step;
      while (end.step < trellis_.steps && !policy.settled(end) && descend(end, policy)) continue;
      if (!policy.halted(end, end.step - first + 1)) return false;
      if (forks_.empty()) return true;
      end = forks_.back();
      forks_.pop_back();
      policy.took_one(end);
    }
  }

 private:
  // Where metrics are whole numbers, a end in reach has a child in reach. Rounding can leave it without any.
  template <class Policy>
  bool descend(PathEnd<Totals>& end, Policy& policy) {
    const BitStep& step = trellis_.step[end.step];
    const auto child = [&](uint32_t bit) {
      const BitBranch branch = step.branch(end.state, bit);
      return PathEnd<Totals>{end.step + 1, branch.next, policy.extend(end, step, branch, bit)};
    };
    const PathEnd<Totals> zero = child(0);
    const PathEnd<Totals> one = child(1);
    if (policy.in_reach(zero)) {
      if (policy.in_reach(one)) forks_.emplace_back() = one;
      end = zero;
      return true;
    }
    if (!policy.in_reach(one)) return false;
    end = one;
    policy.took_one(end);
    return true;
  }

  const BitTrellis& trellis_;
  std::vector<PathEnd<Totals>> forks_;
};

}  // namespace gpudec::analysis
