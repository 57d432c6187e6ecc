// The trellis in which the paths into each end state of a frame are looked for, and their least metric there.
//
// At first one trellis serves all start states. Where only tail-biting paths count, it lets through up to 2^v times as
// many others. A path from a good start state to a poor end state seems better than the poor state's own paths, so
// grouping the states by their bounds, with a trellis for each group, stops most of them. A trellis for each single
// state stops them all, but only a few of those can be kept at a time.
#pragma once

#include <cmath>
#include <utility>

#include "cpu/list/list_search.hpp"

namespace gpudec {

enum class Starts { shared, grouped, single };

template <class Metric>
class FrameTrellises {
  using Unsigned = std::make_unsigned_t<Metric>;

 public:
  static constexpr PathMetric kNoPath = std::numeric_limits<PathMetric>::max();

  FrameTrellises(const DecoderTables& tables, ListKernels<Metric>& kernels)
      : tables_(tables),
        kernels_(kernels),
        values_(tables),
        most_groups_(std::clamp<size_t>(kMostNodes / tables.forward.rows(), 1, std::min(kMostGroups, tables.states()))),
        bounds_(tables.states()),
        group_of_(tables.states()) {}

  void set_frame(const ListedFrame<Metric>& frame, Monitor& monitor) {
    frame_ = frame;
    monitor_ = &monitor;
    starts_ = Starts::shared;
    groups_ = 1;
    values_.set_llrs(frame.llr);
    use({frame.metrics}, !tables_.code.starts_anywhere());
    Metric least = std::numeric_limits<Metric>::max();
    for (size_t state = 0; state < bounds_.size(); state++) least = std::min(least, frame.end_metrics[state]);
    const PathMetric barred = tables_.code.starts_anywhere() ? kNoPath : kUnreachable<Metric> / 2;
    for (size_t state = 0; state < bounds_.size(); state++) {
      const PathMetric metric = PathMetric(frame.end_metrics[state]) - least;
      bounds_[state] = metric < barred ? metric : kNoPath;
    }
    best_metric_ = Unsigned(least) + frame.end_metrics.offset;
  }

  Starts starts() const { return starts_; }
  size_t groups() const { return groups_; }
  size_t most_groups() const { return most_groups_; }
  bool has_outgrown_groups(PathMetric limit) const { return groups_ > 1 && limit > groups_reach_; }
  PathMetric bound(uint32_t end) const { return bounds_[end]; }
  const Subtrellis<Metric>& subtrellis() const { return sub_; }
  // The subtrellis holds all paths up to this metric, into the end states that it was built for.
  PathMetric built_limit() const { return built_limit_; }
  PathMetric beyond_best(Unsigned metric) const { return Unsigned(metric - best_metric_); }

  int64_t ends_within(PathMetric limit) const {
    return std::count_if(bounds_.begin(), bounds_.end(), [&](PathMetric bound) { return bound <= limit; });
  }

  // Builds the subtrellis into a range of end states, unless it comes to have more than `most_forks`.
  bool build(uint32_t first_end, uint32_t last_end, PathMetric limit, int64_t most_forks) {
    sub_.ends.clear();
    for (uint32_t end = first_end; end != last_end; end++) {
      const uint32_t trellis = starts_ == Starts::grouped ? group_of_[end] : 0;
      sub_.ends.push_if(bounds_[end] <= limit, {limit - bounds_[end], trellis, end});
    }
    const bool is_built = sub_.ends.size() == 0 || kernels_.build(sub_, values_, most_forks);
    built_limit_ = is_built ? limit : -1;
    return is_built;
  }

  void release() {
    sub_.nodes.release();
    sub_.forks.release();
  }

  void use_single_starts() {
    starts_ = Starts::single;
    built_limit_ = -1;
  }

  // The groups are chosen for a round up to `limit`.
  void group_starts(size_t groups, PathMetric limit) {
    starts_ = Starts::grouped;
    groups_ = groups;
    assign_groups(limit);
    // The start metrics of the shared pass stay, and are subtracted at the end.
    const MetricView<Metric>& start_metrics = frame_.metrics;
    Metric lowest = start_metrics[0];
    for (size_t state = 0; state < bounds_.size(); state++) lowest = std::min(lowest, start_metrics[state]);
    start_list_.resize(bounds_.size());
    for (uint32_t state = 0; state < bounds_.size(); state++)
      start_list_[state] = {group_of_[state], state, Metric(start_metrics[state] - lowest)};
    run_passes(groups_);
    use({}, false);
    for (size_t group = 0; group < groups_; group++) sub_.trellises.push_back(kernels_.metrics(group));
    for (const Start<Metric>& start : start_list_)
      bounds_[start.state] = metric_of_return(sub_.trellises[start.trellis], start);
  }

  // Builds the trellises of these single states, for `turn_to` to take one by one.
  void build_singles(const std::vector<uint32_t>& states) {
    start_list_.clear();
    for (uint32_t index = 0; index < states.size(); index++) start_list_.push_back({index, states[index], 0});
    run_passes(states.size());
  }

  // Makes that state's bound exact, and its trellis the only one.
  void turn_to(size_t index) {
    const MetricView<Metric> metrics = kernels_.metrics(index);
    const Start<Metric>& start = start_list_[index];
    Metric least = std::numeric_limits<Metric>::max();
    for (size_t state = 0; state < bounds_.size(); state++) least = std::min(least, metrics[end_row() + state]);
    const bool can_return = PathMetric(metrics[end_row() + start.state]) - least < kUnreachable<Metric> / 2;
    bounds_[start.state] = can_return ? metric_of_return(metrics, start) : kNoPath;
    use({metrics}, true);
  }

 private:
  // Both bound the memory of the groups' passes, and affect nothing else but the speed.
  static constexpr int kMostGroups = 64;
  static constexpr size_t kMostNodes = 1 << 21;  // in all trellises together, unless one trellis has more

  size_t end_row() const { return tables_.forward.sections.back().out_row; }

  // With `one_start`, the passes barred all start states but one.
  void use(std::initializer_list<MetricView<Metric>> trellises, bool one_start) {
    sub_.trellises = trellises;
    sub_.largest = one_start ? kUnreachable<Metric> / 2 : kNoBranch<Metric>;
    built_limit_ = -1;
  }

  PathMetric metric_of_return(const MetricView<Metric>& metrics, const Start<Metric>& start) const {
    return beyond_best(Unsigned(metrics[end_row() + start.state]) + metrics.offset - Unsigned(start.metric));
  }

  void run_passes(size_t trellises) {
    monitor_->begin(kStartTrellises);
    kernels_.run_passes(frame_.llr, start_list_, trellises);
    monitor_->begin(kMultiTrellis);
  }

  // By rising bound. The best states have most of the paths, so their groups are the smallest. A histogram of the
  // bounds is as good for that as a sort.
  void assign_groups(PathMetric limit) {
    constexpr size_t kMostBins = 256;
    const size_t last_bin = std::min(kMostBins, 4 * groups_) - 1;
    const PathMetric largest = *std::max_element(bounds_.begin(), bounds_.end());
    const PathMetric top = std::min(largest, limit + limit / 4 * 3);  // the states above share the last group
    groups_reach_ = top < largest ? top : kNoPath;
    const double scale = last_bin / double(top + 1);
    uint32_t bins[kMostBins];
    std::fill_n(bins, last_bin + 1, 0);
    for (size_t state = 0; state < bounds_.size(); state++) {
      group_of_[state] = uint8_t(double(std::min(bounds_[state], top + 1)) * scale + 1e-6);
      bins[group_of_[state]]++;
    }
    const size_t spread = bounds_.size() - bins[last_bin];
    size_t before = 0;
    size_t next = 1;
    for (size_t bin = 0; bin <= last_bin; bin++) {
      const size_t states = std::exchange(bins[bin], next - 1);
      before += states;
      next += (states > 0) & (next < groups_) & (before * groups_ * groups_ >= spread * next * next);
    }
    for (uint8_t& group : group_of_) group = bins[group];
  }

  const DecoderTables& tables_;
  ListKernels<Metric>& kernels_;
  BranchValues<Metric> values_;
  const size_t most_groups_;
  size_t groups_ = 1;
  PathMetric groups_reach_ = 0;
  std::vector<PathMetric> bounds_;  // [end state]
  std::vector<uint8_t> group_of_;
  Subtrellis<Metric> sub_{};
  PathMetric built_limit_ = -1;
  std::vector<Start<Metric>> start_list_;
  ListedFrame<Metric> frame_{};
  Monitor* monitor_ = nullptr;
  Unsigned best_metric_ = 0;
  Starts starts_ = Starts::shared;
};

}  // namespace gpudec
