// The pass and the walk of kernels.hpp, one state and one path at a time. The tests hold vector_kernels.hpp to this.
#include <algorithm>
#include <cstdlib>

#include "cpu/walk/kernels.hpp"

namespace gpudec {
namespace {

int saturated(int value) { return std::clamp(value, -kSaturated - 1, kSaturated); }

class PlainKernels : public WalkKernels {
 public:
  explicit PlainKernels(const StepTables& tables) : tables_(tables), next_(tables.width()) {}

  void pass(LabelMetrics metrics, Walk* walks, int count) override {
    for (Walk* walk = walks; walk != walks + count; walk++)
      for (int step = tables_.steps_with_tail() - 1; step >= 0; step--) add_compare_select(metrics, step, *walk);
  }

  void walk(Walk* walks, int count, const uint16_t* checks, int most_paths) override {
    for (Walk* walk = walks; walk != walks + count; walk++) {
      for (; walk->steps_done < tables_.steps && walk->count <= most_paths; walk->steps_done++)
        if (walk->count) take_step(*walk, walk->steps_done, checks[walk->steps_done]);
    }
  }

 private:
  void add_compare_select(LabelMetrics metrics, int step, Walk& walk) {
    const int flip = step < tables_.steps ? tables_.flips[step] : 0;
    for (int state = 0; state < tables_.width(); state++) {
      const int with_zero = saturated(walk.row[state] + branch_metric(metrics, step, state, 0));
      const int with_one = saturated(walk.row[state ^ flip] + branch_metric(metrics, step, state, 1));
      walk.deltas[step * tables_.width() + state] = int16_t(saturated(with_one - with_zero));
      next_[state] = int16_t(std::min(with_zero, with_one));
    }
    std::copy(next_.begin(), next_.end(), walk.row);
  }

  int branch_metric(LabelMetrics metrics, int step, int state, int choice) const {
    int sum = 0;
    for (uint32_t label = tables_.first_labels[step]; label < tables_.first_labels[step + 1]; label++) {
      const int of_zero = uint16_t(metrics.of_zero[label]);
      const bool is_one = __builtin_parity(tables_.label_masks[label] & (state | choice << StepTables::kChoiceBit));
      sum += is_one ? uint16_t(metrics.sizes[label]) - of_zero : of_zero;
    }
    return saturated(sum);
  }

  void take_step(Walk& walk, int step, uint16_t check) const {
    const int parents = walk.count;
    Walk::Paths& paths = *walk.paths;
    uint64_t* word = walk.log_step(step, parents);
    for (int first = (parents - 1) / Walk::kBlock * Walk::kBlock; first >= 0; first -= Walk::kBlock) {
      uint64_t detours = 0;
      for (int path = first; path < std::min(first + Walk::kBlock, parents); path++) {
        const int delta = walk.deltas[step * tables_.width() + paths.states[path]];
        if (delta < 0) {
          paths.states[path] ^= tables_.flips[step];
          paths.checks[path] ^= check;
        }
        if (std::abs(delta) > paths.slacks[path]) continue;
        detours |= uint64_t(1) << (path - first);
        paths.states[walk.count] = paths.states[path] ^ tables_.flips[step];
        paths.checks[walk.count] = paths.checks[path] ^ check;
        paths.slacks[walk.count++] = int16_t(paths.slacks[path] - std::abs(delta));
      }
      *word++ = detours;
    }
  }

  const StepTables& tables_;
  std::vector<int16_t> next_;
};

}  // namespace

std::unique_ptr<WalkKernels> make_plain_walk_kernels(const StepTables& tables) {
  return std::make_unique<PlainKernels>(tables);
}

}  // namespace gpudec
