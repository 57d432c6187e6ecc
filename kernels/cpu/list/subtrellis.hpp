// The part of a frame's trellises that its paths up to a limit on the path metric run through.
//
// It is cut at a middle row, and a survivor is followed back only to the edge of its half: to the middle from a later
// node, and to the start from the others. Nodes are numbered row by row, from the end of the frame.
#pragma once

#include <limits>

#include "cpu/buffers.hpp"
#include "cpu/list/branch_values.hpp"

namespace gpudec {

template <class Metric>
constexpr Metric kNoBranch = std::numeric_limits<Metric>::max();

constexpr uint32_t kNoFork = ~0u;

// A node, with what lies on its survivor between there and the edge.
template <class Metric>
struct Node {
  uint64_t syndrome;
  Metric least;     // the best detour
  uint32_t fork;    // the first one
  uint32_t edge;    // the start state, or in the later half the place in `middle_states`
  uint32_t next;    // the survivor's next node
  uint32_t inputs;  // of its branch to there
};

// A node at which more than one branch is within the limit. Only those branches have `next` and `inputs`.
template <class Metric>
struct Fork {
  Metric extra[kBranches];  // each branch's metric less the survivor's
  uint32_t next[kBranches];
  uint8_t inputs[kBranches];
  const uint64_t* syndromes;  // [inputs]
  uint64_t syndrome;          // its node's
  Metric least;               // the best detour here
  uint32_t better;            // a fork towards the edge, with no better detour than this one's on the way there
  uint32_t node;
};

// A state of one trellis, and how far a path from there to the start may exceed the survivor's metric.
struct ActiveNode {
  PathMetric slack;
  uint32_t trellis;
  uint32_t state;
};

template <class Metric>
struct Subtrellis {
  // What to build it from. The ends become the first nodes.
  std::vector<MetricView<Metric>> trellises;
  Scratch<ActiveNode> ends;
  Metric largest;  // a branch with this extra or more leads to a barred start state

  Scratch<Node<Metric>> nodes;
  Scratch<Fork<Metric>> forks;
  std::vector<uint16_t> middle_states;
  uint32_t first_middle;  // the node at which the search from middle_states[0] begins
};

// The first section of the later half. The tail has detours too, and belongs to that half.
inline size_t middle_section(const DecoderTables& tables) {
  const size_t sections = tables.forward.sections.size();
  const size_t stages = tables.code.stages;
  return std::min(sections * (stages + tables.code.tail_stages) / (2 * stages), sections - 1);
}

}  // namespace gpudec
