// The paths of one frame up to a limit on the path metric: by end state, and then in the order of the depth-first
// search.
#pragma once

#include "cpu/list/frame_trellises.hpp"
#include "cpu/list/depth_first.hpp"

namespace gpudec {

template <class Metric>
class FramePaths {
 public:
  static constexpr int64_t kEndless = std::numeric_limits<int64_t>::max();

  FramePaths(const DecoderTables& tables, ListKernels<Metric>& kernels)
      : tables_(tables),
        trellises_(tables, kernels),
        backward_(trellises_.subtrellis(), &tables.forward.sections[middle_section(tables)],
                  &tables.forward.sections.back() + 1),
        forward_(new_forward_search()) {}

  DepthFirstSearch<Metric> new_forward_search() const {
    const Section* const first = tables_.forward.sections.data();
    return {trellises_.subtrellis(), first, first + middle_section(tables_)};
  }

  void set_frame(const ListedFrame<Metric>& frame, Method method, Monitor& monitor) {
    llr_ = frame.llr;
    monitor_ = &monitor;
    tail_biting_only_ = tables_.code.tail_biting && !method.ranks_all_paths;
    work_ = 0;
    trellises_.set_frame(frame, monitor);
  }

  const FrameTrellises<Metric>& trellises() const { return trellises_; }
  // Whether only tail-biting paths are on the list.
  bool is_tail_biting_only() const { return tail_biting_only_; }
  bool is_listed(uint32_t start, uint32_t end) const { return !tail_biting_only_ || start == end; }
  uint32_t middle_state(const PartialPath& backward) const {
    return trellises_.subtrellis().middle_states[backward.edge];
  }
  void release() { trellises_.release(); }
  // The partial paths that the last round went through.
  int64_t work() const { return work_; }

  // The metric of a detour, very roughly: the mean size of an LLR, and less in a long frame.
  PathMetric usual_metric() const {
    constexpr int kUsualLength = 128;  // a judgement that affects only the speed
    const int length = tables_.code.block_length;
    PathMetric sum = 0;
    for (int i = 0; i < length; i += 4) sum += std::abs(llr_[i]);
    return PathMetric(4 * double(sum) / length * std::sqrt(double(kUsualLength) / std::max(length, kUsualLength)));
  }

  // A round gives up after `work_budget` partial paths. It gets more trellises if they should take less time than they
  // save.
  void begin_round(PathMetric limit, int64_t work_budget) {
    if (tail_biting_only_ && limit > trellises_.built_limit()) choose_trellises(limit);
    work_ = 0;
    allow(work_budget);
  }

  // A round with no limit on its work, and so with no path that is not on the list.
  void begin_exact_round() {
    if (tail_biting_only_) trellises_.use_single_starts();
    work_ = 0;
    allow(kEndless);
  }

  int64_t work_budget() const { return work_budget_; }
  // Both count partial paths, and return whether the round may go on.
  bool goes_on() { return ++work_ < next_poll_ || look_up(); }
  bool add_work(int64_t partials) {
    work_ += partials;
    return look_up();
  }

  void allow(int64_t work_budget) {
    work_budget_ = work_budget;
    next_poll_ = std::min(work_budget, work_ + kPathsPerPoll);
  }

  // Calls visit(end state, path), and before a trellis goes away, finish(). Any of them ends the search with false.
  template <class Visit, class Finish>
  bool for_each_backward_path(const PathMetric& limit, Visit&& visit, Finish&& finish) {
    const uint32_t states = tables_.states();
    if (trellises_.starts() != Starts::single) {
      if (limit > trellises_.built_limit() && !trellises_.build(0, states, limit, work_budget_)) {
        return false;
      }
      return search_backward(limit, kAnyEnd, visit) && finish();
    }
    for (uint32_t next = 0; next < states;) {
      singles_.clear();
      for (; next < states && singles_.size() < kTrellisesPerPass; next++) {
        if (trellises_.bound(next) <= limit) singles_.push_back(next);
      }
      if (!singles_.empty()) trellises_.build_singles(singles_);
      for (size_t index = 0; index < singles_.size(); index++) {
        if (!search_single(index, limit, visit) || !finish()) return false;
      }
    }
    return true;
  }

  // After a round, its backward paths into one end state.
  template <class Visit>
  bool for_each_backward_path_into(uint32_t end, PathMetric backward_limit, PathMetric limit, Visit&& visit) {
    if (trellises_.starts() == Starts::single) {
      trellises_.build_singles({end});
      trellises_.turn_to(0);
      trellises_.build(end, end + 1, limit, kEndless);
    }
    return search_backward(backward_limit, end, visit);
  }

  // The forward paths that go with the backward paths whose edge is `middle`.
  template <class Visit>
  bool for_each_forward_path(uint32_t middle, PathMetric budget, Visit&& visit) {
    return forward_.walk(trellises_.subtrellis().first_middle + middle, budget,
                         [&](const PartialPath& partial) { return goes_on() && visit(partial); });
  }

  // Calls visit(metric, syndrome, whether it is tail-biting) for each path of the list.
  template <class Visit>
  bool for_each_path(PathMetric limit, Visit&& visit) {
    const auto complete = [&](uint32_t end, const PartialPath& backward) {
      return for_each_forward_path(backward.edge, limit - backward.metric, [&](const PartialPath& forward) {
        if (!is_listed(forward.edge, end)) return true;
        return visit(backward.metric + forward.metric, backward.syndrome ^ forward.syndrome, forward.edge == end);
      });
    };
    return for_each_backward_path(limit, complete, [] { return true; });
  }

  // The encoder's input bits along the two partial paths that are being visited. `words` has one word to spare.
  void write_inputs(uint32_t* words) {
    std::fill_n(words, tables_.code.words() + 1, 0);
    backward_.write_inputs(words);
    forward_.write_inputs(words);
  }

 private:
  static constexpr size_t kTrellisesPerPass = 8;  // on every processor, so that all count the same steps
  static constexpr uint32_t kAnyEnd = ~0u;
  static constexpr int64_t kPathsPerPoll = 4096;  // some tens of microseconds

  __attribute__((noinline)) bool look_up() {
    monitor_->poll();
    allow(work_budget_);
    return work_ < work_budget_;
  }

  // Weighs the partial paths that more trellises would save against their passes. The factors come from timing, and no
  // decision or rank depends on them.
  void choose_trellises(PathMetric limit) {
    constexpr double kPassNodesPerPath = 14;
    constexpr double kPathsPerNewSection = 128;  // a single trellis has its survivors traced anew in every round
    if (trellises_.starts() == Starts::single) return;
    const double pass = 1 + tables_.forward.rows() / kPassNodesPerPath;
    const double ends = trellises_.ends_within(limit);
    const size_t groups = trellises_.groups();
    // Each end state in reach meets most start states in reach.
    const double waste = std::max(groups == 1 ? ends * ends / 2 : 0, 3 * work_ * std::sqrt(groups * std::sqrt(groups)));
    if (waste < pass) return;
    const size_t passes = size_t(1.5 * std::sqrt(waste / pass));
    const size_t wanted = std::min(kTrellisesPerPass * passes, trellises_.most_groups());
    if (wanted >= 2 * groups || (wanted >= groups && trellises_.has_outgrown_groups(limit))) {
      return trellises_.group_starts(wanted, limit);
    }
    const double single = pass / 2 + kPathsPerNewSection * tables_.forward.sections.size();
    const bool groups_are_large = size_t(tables_.states()) > kTrellisesPerPass * groups;
    if (groups_are_large && work_ > single * ends) trellises_.use_single_starts();
  }

  template <class Visit>
  bool search_single(size_t index, PathMetric limit, Visit& visit) {
    trellises_.turn_to(index);
    return trellises_.build(singles_[index], singles_[index] + 1, limit, work_budget_) &&
           search_backward(limit, kAnyEnd, visit);
  }

  template <class Visit>
  bool search_backward(const PathMetric& limit, uint32_t only_end, Visit& visit) {
    const Scratch<ActiveNode>& ends = trellises_.subtrellis().ends;
    for (uint32_t node = 0; node < ends.size(); node++) {
      const uint32_t end = ends.data()[node].state;
      const PathMetric bound = trellises_.bound(end);
      if (bound > limit || (only_end != kAnyEnd && end != only_end)) continue;
      const bool goes_further = backward_.walk(node, limit - bound, [&](const PartialPath& partial) {
        return goes_on() && visit(end, PartialPath{bound + partial.metric, partial.syndrome, partial.edge});
      });
      if (!goes_further) return false;
    }
    return true;
  }

  const DecoderTables& tables_;
  FrameTrellises<Metric> trellises_;
  DepthFirstSearch<Metric> backward_;
  DepthFirstSearch<Metric> forward_;
  std::vector<uint32_t> singles_;
  MetricView<Metric> llr_{};
  Monitor* monitor_ = nullptr;
  bool tail_biting_only_ = false;
  int64_t work_ = 0;
  int64_t work_budget_ = 0;
  int64_t next_poll_ = 0;
};

}  // namespace gpudec
