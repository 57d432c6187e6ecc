// The paths of one frame up to a cost limit: by end state, and then in the order of the walk.
#pragma once

#include "cpu/list/frame_trellises.hpp"
#include "cpu/list/half_walker.hpp"

namespace gpudec {

template <class Metric>
class FramePaths {
 public:
  static constexpr int64_t kEndless = std::numeric_limits<int64_t>::max();

  FramePaths(const DecoderTables& tables, ListKernels<Metric>& kernels)
      : tables_(tables),
        trellises_(tables, kernels),
        late_(trellises_.subtrellis(), &tables.forward.sections[middle_section(tables)],
              &tables.forward.sections.back() + 1),
        early_(new_early_walker()) {}

  HalfWalker<Metric> new_early_walker() const {
    const Section* const first = tables_.forward.sections.data();
    return {trellises_.subtrellis(), first, first + middle_section(tables_)};
  }

  void set_frame(const ListedFrame<Metric>& frame, Method method, Monitor& monitor) {
    llr_ = frame.llr;
    monitor_ = &monitor;
    biting_only_ = tables_.code.tail_biting && !method.ranks_all_paths;
    work_ = 0;
    trellises_.set_frame(frame, monitor);
  }

  const FrameTrellises<Metric>& trellises() const { return trellises_; }
  // Whether only tail-biting paths are on the list.
  bool is_biting_only() const { return biting_only_; }
  bool is_listed(uint32_t start, uint32_t end) const { return !biting_only_ || start == end; }
  uint32_t middle_state(const HalfPath& late) const { return trellises_.subtrellis().middle_states[late.edge]; }
  void release() { trellises_.release(); }
  // The halves that the last round walked.
  int64_t work() const { return work_; }

  // What a detour costs, very roughly: the mean size of an LLR, and less in a long frame.
  Cost usual_cost() const {
    constexpr int kUsualLength = 128;
    const int length = tables_.code.block_length;
    Cost sum = 0;
    for (int i = 0; i < length; i += 4) sum += std::abs(llr_[i]);
    return Cost(4 * double(sum) / length * std::sqrt(double(kUsualLength) / std::max(length, kUsualLength)));
  }

  // A round gives up after `patience` halves. It gets more trellises if they should cost less than they save.
  void begin_round(Cost limit, int64_t patience) {
    if (biting_only_ && limit > trellises_.built_limit()) choose_trellises(limit);
    work_ = 0;
    allow(patience);
  }

  // A round with no limit on its work, and so with no path that is not on the list.
  void begin_exact_round() {
    if (biting_only_) trellises_.use_single_starts();
    work_ = 0;
    allow(kEndless);
  }

  int64_t patience() const { return patience_; }
  // Both count halves, and return whether the round may go on.
  bool goes_on() { return ++work_ < next_look_ || look_up(); }
  bool add_work(int64_t halves) {
    work_ += halves;
    return look_up();
  }

  void allow(int64_t patience) {
    patience_ = patience;
    next_look_ = std::min(patience, work_ + kHalvesPerLook);
  }

  // Calls visit(end state, half), and before a trellis goes away, finish(). Any of them ends the walk with false.
  template <class Visit, class Finish>
  bool for_each_late_half(const Cost& limit, Visit&& visit, Finish&& finish) {
    const uint32_t states = tables_.states();
    if (trellises_.starts() != Starts::single) {
      if (limit > trellises_.built_limit() && !trellises_.build(0, states, limit, patience_)) {
        return false;
      }
      return walk_late(limit, kAnyEnd, visit) && finish();
    }
    for (uint32_t next = 0; next < states;) {
      singles_.clear();
      for (; next < states && singles_.size() < kTrellisesPerPass; next++) {
        if (trellises_.bound(next) <= limit) singles_.push_back(next);
      }
      if (!singles_.empty()) trellises_.build_singles(singles_);
      for (size_t index = 0; index < singles_.size(); index++) {
        if (!walk_single(index, limit, visit) || !finish()) return false;
      }
    }
    return true;
  }

  // After a round, its late halves into one end state.
  template <class Visit>
  bool for_each_late_half_into(uint32_t end, Cost late_limit, Cost limit, Visit&& visit) {
    if (trellises_.starts() == Starts::single) {
      trellises_.build_singles({end});
      trellises_.turn_to(0);
      trellises_.build(end, end + 1, limit, kEndless);
    }
    return walk_late(late_limit, end, visit);
  }

  // The early halves that go with the late halves whose edge is `middle`.
  template <class Visit>
  bool for_each_early_half(uint32_t middle, Cost budget, Visit&& visit) {
    return early_.walk(trellises_.subtrellis().first_middle + middle, budget,
                       [&](const HalfPath& half) { return goes_on() && visit(half); });
  }

  // Calls visit(cost, syndrome, whether it bites its tail) for each path of the list.
  template <class Visit>
  bool for_each_path(Cost limit, Visit&& visit) {
    const auto complete = [&](uint32_t end, const HalfPath& late) {
      return for_each_early_half(late.edge, limit - late.cost, [&](const HalfPath& early) {
        if (!is_listed(early.edge, end)) return true;
        return visit(late.cost + early.cost, late.syndrome ^ early.syndrome, early.edge == end);
      });
    };
    return for_each_late_half(limit, complete, [] { return true; });
  }

  // The encoder's input bits along the two halves that are being visited. `words` has one word to spare.
  void write_inputs(uint32_t* words) {
    std::fill_n(words, tables_.code.words() + 1, 0);
    late_.write_inputs(words);
    early_.write_inputs(words);
  }

 private:
  static constexpr size_t kTrellisesPerPass = 8;  // on every processor, so that all count the same steps
  static constexpr uint32_t kAnyEnd = ~0u;
  static constexpr int64_t kHalvesPerLook = 4096;

  __attribute__((noinline)) bool look_up() {
    monitor_->poll();
    allow(patience_);
    return work_ < patience_;
  }

  // Weighs the halves that more trellises would save against their passes. The factors come from timing, and no
  // decision or rank depends on them.
  void choose_trellises(Cost limit) {
    constexpr double kPassNodesPerHalf = 14;
    constexpr double kHalvesPerNewSection = 128;  // a single trellis has its survivors traced anew in every round
    if (trellises_.starts() == Starts::single) return;
    const double pass = 1 + tables_.forward.rows() / kPassNodesPerHalf;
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
    const double single = pass / 2 + kHalvesPerNewSection * tables_.forward.sections.size();
    const bool groups_are_large = size_t(tables_.states()) > kTrellisesPerPass * groups;
    if (groups_are_large && work_ > single * ends) trellises_.use_single_starts();
  }

  template <class Visit>
  bool walk_single(size_t index, Cost limit, Visit& visit) {
    trellises_.turn_to(index);
    return trellises_.build(singles_[index], singles_[index] + 1, limit, patience_) && walk_late(limit, kAnyEnd, visit);
  }

  template <class Visit>
  bool walk_late(const Cost& limit, uint32_t only_end, Visit& visit) {
    const Scratch<Foothold>& ends = trellises_.subtrellis().ends;
    for (uint32_t node = 0; node < ends.size(); node++) {
      const uint32_t end = ends.data()[node].state;
      const Cost bound = trellises_.bound(end);
      if (bound > limit || (only_end != kAnyEnd && end != only_end)) continue;
      const bool goes_further = late_.walk(node, limit - bound, [&](const HalfPath& half) {
        return goes_on() && visit(end, HalfPath{bound + half.cost, half.syndrome, half.edge});
      });
      if (!goes_further) return false;
    }
    return true;
  }

  const DecoderTables& tables_;
  FrameTrellises<Metric> trellises_;
  HalfWalker<Metric> late_;
  HalfWalker<Metric> early_;
  std::vector<uint32_t> singles_;
  MetricView<Metric> llr_{};
  Monitor* monitor_ = nullptr;
  bool biting_only_ = false;
  int64_t work_ = 0;
  int64_t patience_ = 0;
  int64_t next_look_ = 0;
};

}  // namespace gpudec
