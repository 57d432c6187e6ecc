// A code and its trellis as tables. gpudec/codes/encoding.py and gpudec/decoding/tables build and explain them.
#pragma once

#include <cstdint>
#include <deque>
#include <vector>

#include "cpu/walk/step_tables.hpp"

namespace gpudec {

inline uint32_t low_half(uint64_t value) { return uint32_t(value); }
inline uint32_t high_half(uint64_t value) { return uint32_t(value >> 32); }
inline uint64_t from_halves(uint32_t low, uint32_t high) { return low | (uint64_t(high) << 32); }

struct EncoderTables {
  int memory;
  int inputs;
  int outputs;
  int stages;
  int tail_stages;
  int crc_degree;
  int block_length;
  int tail_biting;
  int open_start;
  int sent_length;
  int symbol_bits;
  int symbol_rows;
  const uint32_t* stage_columns;
  const uint32_t* tail_columns;
  const uint32_t* start_columns;
  const uint32_t* check_columns;
  const uint32_t* check_target;
  const uint32_t* check_positions;
  const uint32_t* message_positions;
  const uint32_t* message_masks;
  const uint32_t* positions;
  const uint32_t* inverted;

  bool starts_anywhere() const { return tail_biting || open_start; }
  int input_bits() const { return stages * inputs; }
  int message_length() const { return input_bits() - crc_degree; }
  int words() const { return (input_bits() + 31) / 32; }
};

// The most branches that merge into a state. Metrics are multiples of it, which leaves their lowest bits for a tag.
constexpr int kBranches = 8;

// The metric of a start state that paths may not use: twice what any two real paths into a row differ by.
template <class Metric>
constexpr Metric kUnreachable = Metric(1) << (sizeof(Metric) == 4 ? 30 : 61);

// A branch: the state that it comes from in the low half, and its input bits in the high half.
struct Branch {
  static constexpr int kStateBits = 16;

  uint32_t packed;

  uint16_t previous() const { return uint16_t(packed); }
  uint32_t inputs() const { return packed >> kStateBits; }
};

// Branch metrics are summed four bits at a time, from tables of 16 sums.
struct Nibble {
  static constexpr int kBits = 4;
  static constexpr int kValues = 1 << kBits;

  static int count(int bits) { return (bits + kBits - 1) / kBits; }
  static uint32_t of(uint32_t label, int index) { return (label >> (kBits * index)) % kValues; }
};

enum class Shape { shift, dual, table };

// What sections with the same branches share.
struct SectionKind {
  // The entries of `blocks` are row numbers times this, which an address mode scales the rest of the way.
  static constexpr int kBlockScale = 8;
  static constexpr int kMetricsPerButterfly = 4;

  Shape shape;
  int out_states;
  int tag_bits;
  int label_bits;
  int input_bits;
  const Branch* branches;  // [state][tag]
  const uint32_t* labels;  // [state][tag]: code bits
  const uint32_t* blocks;
  int even_blocks;
  int oldest_flip;
  int newest_flip;

  Branch branch(uint32_t state, int tag) const { return branches[kBranches * state + tag]; }
};

struct Section {
  const SectionKind* kind;
  const uint32_t* positions;  // the LLR row of each label bit
  int first_input;
  int in_row;  // where its two rows of metrics start, when all are kept
  int out_row;
};

struct Trellis {
  std::vector<SectionKind> kinds;
  std::vector<Section> sections;
  int widest;
  const uint32_t* outputs;  // which of the encoder's outputs each label bit is, counted over all stages

  int rows() const { return sections.back().out_row + sections.back().kind->out_states; }
};

struct DecoderTables {
  EncoderTables code;
  Trellis forward;
  Trellis backward;
  StepTables steps;
  const uint32_t* mirrored;     // the backward trellis's number for each state
  const uint32_t* tail_labels;  // [state][nibble]
  int span;
  int exit_span;
  int exit_barred;
  int wrap_passes;
  int unreachable16;
  std::deque<std::vector<uint32_t>> numbers;  // these two own what the pointers lead to
  std::deque<std::vector<Branch>> branches;

  int states() const { return 1 << code.memory; }
  int tail_bits() const { return code.tail_stages * code.outputs; }
  const uint32_t* tail_positions() const { return code.positions + code.stages * code.outputs; }
};

}  // namespace gpudec
