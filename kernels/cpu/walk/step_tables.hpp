// A trellis as steps of one binary choice each. gpudec/decoding/tables/steps.py builds and explains the tables.
#pragma once

#include <cstdint>

namespace gpudec {

struct StepTables {
  static constexpr int kMostSteps = 256;
  static constexpr int kChoiceBit = 15;
  static constexpr int kLeastWidth = 32;  // the 16-bit lanes of the widest vector

  int steps;  // 0 if the code has no such tables
  int state_bits;
  const uint32_t* flips;
  const uint32_t* first_labels;
  const uint32_t* label_masks;
  const uint32_t* label_positions;
  const uint32_t* end_states;
  const uint32_t* inputs;
  const uint32_t* state_gaps;

  int states() const { return 1 << state_bits; }
  // The entries of a row of metrics.
  int width() const { return states() < kLeastWidth ? kLeastWidth : states(); }
  // A pass takes the tail as one more step, in which the choice changes nothing.
  int steps_with_tail() const { return steps + (first_labels[steps] < first_labels[steps + 1]); }
  int labels() const { return first_labels[steps + 1]; }
};

}  // namespace gpudec
