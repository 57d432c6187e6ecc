// A code without its CRC, as a trellis that takes one input bit a step. Its paths are exactly the
// encoder's input sequences. Python builds the tables.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <map>
#include <vector>

#include "analysis/output_set.hpp"

namespace gpudec::analysis {

// A list has outgrown its limit.
struct TooMany : std::exception {};

// The input positions that hold a 1. They identify a path.
using Ones = std::vector<uint32_t>;

// The weight of a path that does not exist. A few of them can be added without overflow.
constexpr int kNever = 1 << 28;

struct BitBranch {
  uint32_t next;
  OutputSet outputs;
};

// The branches that one input bit can take.
struct BitStep {
  const BitBranch* branches;  // [state][input bit]
  uint32_t stage;
  OutputSet sent;
  uint32_t states;
  const OutputWeights* weights;

  const BitBranch& branch(uint32_t state, uint32_t bit) const { return branches[2 * state + bit]; }
  int weight(const BitBranch& branch) const { return weights->of(branch.outputs); }
};

struct BitTrellis {
  uint32_t steps;
  uint32_t inputs;   // of a stage
  uint32_t outputs;  // of a stage
  uint32_t tail_stages;
  uint32_t block_length;
  uint32_t states;  // between stages
  uint32_t width;   // the most states at any step
  bool tail_biting;
  std::vector<BitBranch> branches;      // [step within the stage][width][input bit]
  std::vector<OutputSet> sent;          // [stage, tail included]: the outputs that are not punctured
  std::vector<uint32_t> positions;      // [stage, tail included][output]: its first place in the codeword
  std::vector<OutputSet> tail_outputs;  // [tail stage][state before the tail]
  std::vector<uint32_t> tail_weights;   // [state before the tail]
  std::vector<BitStep> step;
  std::vector<const OutputWeights*> stage_weights;  // [stage, tail included]: one pointer for stages that are alike
  std::map<std::vector<uint32_t>, OutputWeights> weights_by_copies;
  uint32_t heaviest_stage = 0;  // no branch weighs more

  BitTrellis() = default;
  BitTrellis(const BitTrellis&) = delete;  // `step` points into `branches`

  // Derives the weights and `step` from the other tables. `copies` [stage][output] says how often each output is sent.
  void link(const std::vector<uint32_t>& copies) {
    for (size_t stage = 0; stage < sent.size(); ++stage) {
      const std::vector<uint32_t> own(copies.begin() + stage * outputs, copies.begin() + (stage + 1) * outputs);
      stage_weights.push_back(&weights_by_copies.try_emplace(own, own).first->second);
      heaviest_stage = std::max({heaviest_stage, outputs, uint32_t(stage_weights.back()->of(sent[stage]))});
    }
    for (uint32_t t = 0; t < steps; ++t) {
      const uint32_t stage = t / inputs;
      const uint32_t rail = t % inputs;
      step.push_back(
          {&branches[size_t(rail) * width * 2], stage, sent[stage], rail ? width : states, stage_weights[stage]});
    }
    tail_weights.assign(states, 0);
    for (uint32_t state = 0; state < states; ++state)
      for (uint32_t i = 0; i < tail_stages; ++i)
        tail_weights[state] += stage_weights[stages() + i]->of(tail_outputs[i * states + state]);
  }

  uint32_t stages() const { return steps / inputs; }
  uint32_t starts() const { return tail_biting ? states : 1; }
  bool may_end(uint32_t start, uint32_t state) const { return !tail_biting || state == start; }

  // The fewest stages after which the puncturing and repetition recur. On a circle they divide its length.
  uint32_t period() const {
    for (uint32_t length = 1;; ++length) {
      if (tail_biting && stages() % length != 0) continue;
      const auto first = stage_weights.begin();
      if (std::equal(first + length, first + stages(), first)) return length;
    }
  }

  // Calls `visit` with the codeword position of each of these outputs that is sent.
  template <class Visit>
  void for_each_one(uint32_t stage, OutputSet ones, Visit&& visit) const {
    (ones & sent[stage]).for_each([&](uint32_t output) { visit(positions[size_t(stage) * outputs + output]); });
  }

  template <class Visit>
  void for_each_tail_one(uint32_t state, Visit&& visit) const {
    for (uint32_t i = 0; i < tail_stages; ++i) for_each_one(stages() + i, tail_outputs[i * states + state], visit);
  }
};

// The Viterbi algorithm, backwards: `least` [step][width] becomes the least path metric to the end.
template <class Metric, class EndMetric, class BranchMetric>
void fill_least_metrics(const BitTrellis& trellis, std::vector<Metric>& least, EndMetric&& end_metric,
                        BranchMetric&& metric) {
  least.resize(size_t(trellis.steps + 1) * trellis.width);
  Metric* later = &least[size_t(trellis.steps) * trellis.width];
  for (uint32_t state = 0; state < trellis.states; ++state) later[state] = end_metric(state);
  for (uint32_t t = trellis.steps; t-- > 0; later -= trellis.width) {
    const BitStep step = trellis.step[t];
    Metric* now = later - trellis.width;
    for (uint32_t state = 0; state < step.states; ++state) {
      const BitBranch zero = step.branch(state, 0);
      const BitBranch one = step.branch(state, 1);
      now[state] = std::min(metric(step, zero) + later[zero.next], metric(step, one) + later[one.next]);
    }
  }
}

}  // namespace gpudec::analysis
