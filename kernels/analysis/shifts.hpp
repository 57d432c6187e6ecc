// The shifts of a path. Moving a path by whole periods of the puncturing keeps its weight, and the divisors of its
// input polynomial too. So a search lists one shift of each path, and counts the others exactly once.
#pragma once

#include "analysis/bit_trellis.hpp"

namespace gpudec::analysis {

// How many paths a listed one stands for. Entry k counts those in which its first k ones have gone round the end of a
// tail-biting frame, so that each entry is one input polynomial.
using Copies = std::vector<uint32_t>;

// The paths from state 0, told apart by their state before the tail.
enum class Ending {
  kAny,
  kClosed,  // the frame's end does not touch them, so their shifts weigh the same
  kCutOff,  // all others
};

class Shifts {
 public:
  explicit Shifts(const BitTrellis& trellis)
      : trellis_(trellis), stride_(trellis.period() * trellis.inputs), tail_is_zeros_(weighs_tail_as_zeros()) {}

  // The steps of one period. The earliest shift of a path has its first 1 within them.
  uint32_t stride() const { return stride_; }

  bool ends_period(uint32_t step) const { return step % stride_ == 0; }

  bool includes(Ending ending, uint32_t state) const {
    const bool closed = state == 0 || tail_is_zeros_;
    return trellis_.may_end(0, state) && (ending == Ending::kAny || closed == (ending == Ending::kClosed));
  }

  bool some_are_cut_off() const { return !trellis_.tail_biting && !tail_is_zeros_ && trellis_.states > 1; }

  // The copies of a closed path from state 0 in its earliest place, whose last 1 leads to this step and state.
  void count_closed(const Ones& ones, uint32_t step, uint32_t state, Copies& copies) const {
    for (; !tail_is_zeros_ && state != 0; ++step) state = trellis_.step[step].branch(state, 0).next;
    copies.assign(1, (trellis_.steps - step) / stride_ + 1);
    if (trellis_.tail_biting) add_rotations(ones, 0, copies);
  }

  // The copies of a tail-biting path that starts in its anchor: the lowest state that it has at the end of any period.
  void count_anchored(const Ones& ones, uint32_t anchor, Copies& copies) const {
    copies.assign(1, 1);
    add_rotations(ones, anchor, copies);
  }

 private:
  // The frame's edge may also lie at any period's end before the path is back in its anchor. Going back from the edge
  // to the anchor undoes this, so every path is counted once.
  void add_rotations(const Ones& ones, uint32_t anchor, Copies& copies) const {
    uint32_t state = anchor;
    size_t passed = 0;
    for (uint32_t t = 0;;) {
      for (const uint32_t end = t + stride_; t < end; ++t) {
        const bool bit = passed < ones.size() && ones[passed] == t;
        passed += bit;
        state = trellis_.step[t].branch(state, bit).next;
      }
      if (state == anchor) return;
      const size_t moved = passed == ones.size() ? 0 : passed;
      if (moved >= copies.size()) copies.resize(moved + 1);
      ++copies[moved];
    }
  }

  // Whether the tail weighs what further zero inputs would, as that of a feedforward encoder does.
  bool weighs_tail_as_zeros() const {
    if (trellis_.tail_biting) return false;
    for (uint32_t last = 0; last < trellis_.states; ++last) {
      uint32_t state = last;
      uint32_t weight = 0;
      for (uint32_t i = 0; i < trellis_.tail_stages * trellis_.inputs && state != 0; ++i) {
        const BitStep& step = trellis_.step[(trellis_.steps + i) % stride_];
        weight += step.weight(step.branch(state, 0));
        state = step.branch(state, 0).next;
      }
      if (state != 0 || weight != trellis_.tail_weights[last]) return false;
    }
    return true;
  }

  const BitTrellis& trellis_;
  const uint32_t stride_;
  const bool tail_is_zeros_;
};

}  // namespace gpudec::analysis
