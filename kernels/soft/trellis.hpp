// The trellis that soft output runs on: one step for each input bit, and one for each stage of a zero tail. Its paths
// are exactly the encoder's input sequences. gpudec/decoding/soft/trellis.py builds the tables and explains them.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <vector>

#include "host/progress.hpp"

namespace gpudec::soft {

struct Branch {
  uint32_t from;
  uint32_t to;
  uint32_t label;  // an index of its kind's labels, or their number if the branch does not exist
  uint32_t input;
};

// Two nodes that lead to the same two. The input 0 takes from[0] to to[0].
struct Butterfly {
  // Nodes are kept times this, the bytes of the narrowest vector, so that an instruction's address mode finds each.
  static constexpr uint32_t kUnit = 16;
  uint32_t from[2];
  uint32_t to[2];
};

// Butterflies with the same labels, whose branch likelihoods can therefore stay in registers.
struct ButterflyGroup {
  uint32_t labels[2][2];  // [from][to]
  bool is_crossed;        // the input 1 takes from[1] to to[0]
  bool is_paired;
  std::vector<Butterfly> butterflies;
};

constexpr uint32_t kMostLabelBits = 17;  // the 16 outputs of a stage, and an input

struct StepKind {
  uint32_t bits;  // of a label
  uint32_t later_nodes;
  std::vector<uint32_t> labels;
  std::vector<Branch> branches;  // [node][input]
  std::vector<ButterflyGroup> groups = {};
  std::vector<uint32_t> by_bit = {};  // [bit]: the indices of all labels, those where the bit is 0 first
  std::vector<uint32_t> zeros = {};   // [bit]: how many those are
  bool accumulates = false;           // some later node lies in no butterfly, or in several

  uint32_t nodes() const { return uint32_t(branches.size() / 2); }

  void sort_labels() {
    for (uint32_t bit = 0; bit < bits; ++bit) {
      for (uint32_t index = 0; index < labels.size(); ++index) by_bit.push_back(index);
      const auto first = by_bit.end() - labels.size();
      zeros.push_back(std::partition(first, by_bit.end(), [&](uint32_t i) { return !(labels[i] >> bit & 1); }) - first);
    }
  }

  // A node with no partner is paired with itself, by branches that do not exist.
  void find_butterflies() {
    std::map<std::array<uint32_t, 5>, std::vector<Butterfly>> by_labels;
    constexpr uint32_t kUnit = Butterfly::kUnit;
    std::vector<uint32_t> uses(later_nodes);
    const auto ends = [&](uint32_t node) { return std::minmax(branches[2 * node].to, branches[2 * node + 1].to); };
    std::vector<uint32_t> order(nodes());
    for (uint32_t node = 0; node < nodes(); ++node) order[node] = node;
    std::stable_sort(order.begin(), order.end(), [&](uint32_t a, uint32_t b) { return ends(a) < ends(b); });
    for (size_t i = 0; i < order.size(); ++i) {
      const Branch* first = &branches[2 * order[i]];
      const bool is_paired = i + 1 < order.size() && ends(order[i + 1]) == ends(order[i]);
      const Branch* second = is_paired ? &branches[2 * order[++i]] : first;
      const uint32_t crossed = second[0].to != first[0].to;
      const auto label = [&](uint32_t input) { return is_paired ? second[input].label : uint32_t(labels.size()); };
      by_labels[{first[0].label, first[1].label, label(crossed), label(1 - crossed), crossed}].push_back(
          {{kUnit * first->from, kUnit * second->from}, {kUnit * first[0].to, kUnit * first[1].to}});
      ++uses[first[0].to];
      ++uses[first[1].to];
    }
    for (auto& [key, butterflies] : by_labels)
      groups.push_back({{{key[0], key[1]}, {key[2], key[3]}},
                        key[4] != 0,
                        key[2] < labels.size() || key[3] < labels.size(),
                        std::move(butterflies)});
    accumulates = std::any_of(uses.begin(), uses.end(), [](uint32_t count) { return count != 1; });
  }
};

struct Step {
  uint32_t kind;
  uint32_t first_slot;  // bit j of its labels is slot first_slot + j
  uint64_t column;      // what its input adds to the CRC's syndrome
};

enum class Start { kZero, kAny, kTailBiting };
constexpr int32_t kNone = -1;

struct Trellis {
  std::vector<StepKind> kinds;
  std::vector<Step> steps;
  uint32_t states;  // at both ends of the frame
  uint32_t width;   // the most nodes at any step
  Start start;
  uint32_t syndromes;                // that the BCJR algorithm follows: 2^m, or 1 to ignore the CRC
  uint64_t target;                   // the syndrome of a codeword
  std::vector<int32_t> slot_values;  // [slot]: its place in a row of LLRs, or kNone
  std::vector<int32_t> slot_wanted;  // [slot]: its place in a row of results, or kNone
  std::vector<float> value_signs;    // −1 for a bit that is sent inverted
  std::vector<float> wanted_signs;   // the same, and infinite for a bit that all codewords share

  uint32_t starts() const { return start == Start::kTailBiting ? states : 1; }
};

enum class Precision { kFloat, kDouble, kLogarithms };

// Some frames of a call.
struct Frames {
  const void* llr;  // [frame][value], of int8, float or double
  size_t llr_bytes;
  void* posteriors;  // [frame][wanted], of double for LLRs of double, and else of float
  double* log_totals;
  std::vector<size_t> pending;
};

// Each finishes those pending frames for which `precision` is enough, and leaves the others.
using Bcjr = void(const Trellis& trellis, Precision precision, Frames& frames, Progress& progress);

}  // namespace gpudec::soft
