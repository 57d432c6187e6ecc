// The two kernels of the breadth-first list decoder, which lists all paths of a trellis up to a path metric.
//
// A backward Viterbi pass keeps each node's *delta*: the best metric to the end with choice 1, less that with choice 0.
// A walk then goes forward with all paths at once. Each follows the sign of its delta, and where its *slack* below the
// limit covers |delta|, a copy takes the other branch. The invariant: a path's slack is the limit less the metric of
// its best continuation. So every path that is started is within the limit, and each such path is started once.
//
// Metrics have 16 bits and saturate at kSaturated, which is above every limit. plain_kernels.cpp says all this in
// scalar code, and vector_kernels.hpp is its tuned twin.
#pragma once

#include <memory>
#include <utility>
#include <vector>

#include "cpu/buffers.hpp"
#include "cpu/walk/step_tables.hpp"

namespace gpudec {

constexpr int kSaturated = 32767;

// For each label, a 16-bit value in both halves of a word, which is what loads most quickly into all lanes.
struct LabelMetrics {
  const uint32_t* sizes;    // the branch metric of sending what was not received
  const uint32_t* of_zero;  // that of sending 0: its size, or 0
};

// One trellis, and its paths. They are only ever appended, so a path keeps its index.
struct Walk {
  static constexpr int kMostPaths = 1 << 15;  // before a step, which at most doubles them
  static constexpr int kBlock = 64;           // paths to a word of `detours`

  static constexpr int kShiftBytes = 320;  // about a quarter of the distance, within a page, of the three arrays

  struct Paths {
    // The odd blocks keep the three arrays out of each other's cache sets.
    static constexpr int kCapacity = 2 * kMostPaths + 11 * kBlock;

    uint16_t states[kCapacity];
    uint16_t checks[kCapacity];  // 16 parity checks that a codeword passes with all zeros
    int16_t slacks[kCapacity];
  };

  // What a traceback needs of a step that may have appended paths. The step takes its blocks from the last to the
  // first, and logs a word of `detours` for each, with a bit for each path that it copies.
  struct Event {
    uint16_t step;
    uint16_t parents;
    uint32_t first_word;
  };

  // Pages that are never touched take no memory. Walks that run together get a `number` each, which shifts their paths
  // within a page: a load would otherwise wait for another walk's store with the same 12 low address bits.
  Walk(const StepTables& tables, int number)
      : buffers{AlignedBuffer(sizeof(int16_t) * tables.width() * (tables.steps + 2)),
                AlignedBuffer(sizeof(Paths) + number * kShiftBytes), AlignedBuffer(sizeof(Event) * tables.steps),
                AlignedBuffer(sizeof(uint64_t) * tables.steps * (kMostPaths / kBlock))},
        row(static_cast<int16_t*>(buffers[0].data())),
        deltas(row + tables.width()),
        paths(reinterpret_cast<Paths*>(static_cast<char*>(buffers[1].data()) + number * kShiftBytes)),
        events(static_cast<Event*>(buffers[2].data())),
        detours(static_cast<uint64_t*>(buffers[3].data())),
        start_states(tables.width()) {}

  void clear(int new_limit) {
    limit = new_limit;
    count = starts = steps_done = event_count = word_count = 0;
  }

  // Adds the best path from a start state.
  void start(int state, uint16_t checks, int metric) {
    start_states[starts++] = paths->states[count] = uint16_t(state);
    paths->checks[count] = checks;
    paths->slacks[count++] = int16_t(limit - metric);
  }

  // Returns where the step's words go.
  uint64_t* log_step(int step, int parents) {
    events[event_count++] = {uint16_t(step), uint16_t(parents), uint32_t(word_count)};
    return detours + std::exchange(word_count, word_count + (unsigned(parents) + kBlock - 1) / kBlock);
  }

  AlignedBuffer buffers[4];
  int16_t* row;     // [state]: the end metrics before a pass, and the best metric to the end after it
  int16_t* deltas;  // [step][state]
  Paths* paths;
  Event* events;
  uint64_t* detours;
  std::vector<uint16_t> start_states;
  int limit = 0;
  int count = 0;
  int starts = 0;
  int steps_done = 0;  // fewer than all if there were too many paths
  int event_count = 0;
  int word_count = 0;
};

struct WalkKernels {
  virtual ~WalkKernels() = default;
  // Carries each walk's row from the end of the frame to its start, and stores the deltas. A tail is one more step.
  virtual void pass(LabelMetrics metrics, Walk* walks, int count) = 0;
  // Takes each walk through all steps, unless it comes to have more than `most_paths`. Choice 1 adds `checks[step]`.
  virtual void walk(Walk* walks, int count, const uint16_t* checks, int most_paths) = 0;
};

std::unique_ptr<WalkKernels> make_plain_walk_kernels(const StepTables& tables);

}  // namespace gpudec
