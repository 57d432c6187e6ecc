// Chooses each round's limit on the path metric, so that the work grows a few times from round to round.
#pragma once

#include <cmath>

#include "cpu/list/branch_values.hpp"

namespace gpudec {

class MetricLimits {
 public:
  static constexpr PathMetric kUnit = kBranches;
  static constexpr PathMetric kEverything = PathMetric(1) << 61;

  explicit MetricLimits(PathMetric first_step) : step_(first_step) { choose(); }

  // No path up to this metric is left to be looked at.
  PathMetric floor() const { return floor_; }
  PathMetric limit() const { return limit_; }
  // The work, in partial or whole paths, after which a round gives up.
  int64_t work_budget() const { return std::max(kLeastBudget, kMostGrowth * work_); }
  // Whether a round has failed although all its new paths tie. They can only be taken one by one.
  bool only_ties_left() const { return failed_limit_ == floor_ + kUnit; }
  bool is_exhausted() const { return floor_ == kEverything; }

  // The metric of a known codeword, which no limit need pass.
  void cap(PathMetric ceiling) {
    ceiling_ = std::min(ceiling_, ceiling);
    choose();
  }

  void round_done(int64_t work) {
    const double growth = std::log(double(work + kFewPaths) / double(work_ + kFewPaths));
    const double stride = growth > 0 ? std::clamp(std::log(kGrowth) / growth, 0.5, kLongestStride) : kIdleStride;
    step_ = double(limit_ - floor_) * stride;
    work_ = work;
    floor_ = limit_;
    if (floor_ >= failed_limit_ || work_ > std::min(2 * work_at_failure_, work_at_failure_ + kManyPaths))
      failed_limit_ = kNever;
    if (floor_ >= ceiling_) ceiling_ = kNever;
    choose();
  }

  void round_failed() {
    failed_limit_ = limit_;
    work_at_failure_ = work_;
    choose();
  }

 private:
  static constexpr PathMetric kNever = 2 * kEverything;
  // The rest are judgements. Any limits give the same decisions and ranks, so they affect only the speed.
  static constexpr double kGrowth = 3;
  static constexpr double kLongestStride = 1.2;
  static constexpr double kIdleStride = 2;  // after a round that found nothing new
  static constexpr double kStretchToCeiling = 1.5;
  static constexpr int64_t kFewPaths = 4;
  static constexpr int64_t kManyPaths = 100000;
  static constexpr int64_t kMostGrowth = 32;
  static constexpr int64_t kLeastBudget = 2048;

  void choose() {
    double step = step_;
    if (double(ceiling_ - floor_) < kStretchToCeiling * step) step = kStretchToCeiling * step;
    // Erased bits make the best path tie with many, so that case is tried first.
    if (failed_limit_ != kNever) step = floor_ < 0 ? 0 : std::min(step, double(failed_limit_ - floor_) / 2);
    const PathMetric units = std::max<PathMetric>(PathMetric(std::min(step, double(kEverything))) / kUnit, 1);
    limit_ = std::min({floor_ + units * kUnit, ceiling_, kEverything});
  }

  double step_;
  PathMetric floor_ = -kUnit;
  PathMetric limit_ = 0;
  PathMetric ceiling_ = kNever;
  PathMetric failed_limit_ = kNever;  // the lowest limit at which a round gave up
  int64_t work_ = 0;
  int64_t work_at_failure_ = 0;
};

}  // namespace gpudec
