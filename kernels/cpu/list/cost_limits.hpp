// Chooses the cost limit of each round of a list, so that the work grows a few times from round to round.
#pragma once

#include <cmath>

#include "cpu/list/branch_values.hpp"

namespace gpudec {

class CostLimits {
 public:
  static constexpr Cost kUnit = kBranches;
  static constexpr Cost kEverything = Cost(1) << 61;

  explicit CostLimits(Cost first_step) : step_(first_step) { choose(); }

  // No path up to this cost is left to be looked at.
  Cost floor() const { return floor_; }
  Cost limit() const { return limit_; }
  // The halves or paths after which a round gives up.
  int64_t patience() const { return std::max(kLeastPatience, kMostGrowth * work_); }
  // Whether a round has failed although all its new paths tie. They can only be taken one by one.
  bool is_at_wall() const { return wall_ == floor_ + kUnit; }
  bool is_exhausted() const { return floor_ == kEverything; }

  // The cost of a known codeword, which no limit need pass.
  void cap(Cost ceiling) {
    ceiling_ = std::min(ceiling_, ceiling);
    choose();
  }

  void round_done(int64_t work) {
    const double growth = std::log(double(work + kFewHalves) / double(work_ + kFewHalves));
    const double stride = growth > 0 ? std::clamp(std::log(kGrowth) / growth, 0.5, kLongestStride) : kIdleStride;
    step_ = double(limit_ - floor_) * stride;
    work_ = work;
    floor_ = limit_;
    if (floor_ >= wall_ || work_ > std::min(2 * work_at_wall_, work_at_wall_ + kManyHalves)) wall_ = kNever;
    if (floor_ >= ceiling_) ceiling_ = kNever;
    choose();
  }

  void round_failed() {
    wall_ = limit_;
    work_at_wall_ = work_;
    choose();
  }

 private:
  static constexpr Cost kNever = 2 * kEverything;
  static constexpr double kGrowth = 3;
  static constexpr double kLongestStride = 1.2;
  static constexpr double kIdleStride = 2;  // after a round that found nothing new
  static constexpr double kStretchToCeiling = 1.5;
  static constexpr int64_t kFewHalves = 4;
  static constexpr int64_t kManyHalves = 100000;
  static constexpr int64_t kMostGrowth = 32;
  static constexpr int64_t kLeastPatience = 2048;

  void choose() {
    double step = step_;
    if (double(ceiling_ - floor_) < kStretchToCeiling * step) step = kStretchToCeiling * step;
    // Erased bits make the best path tie with many, so that case is tried first.
    if (wall_ != kNever) step = floor_ < 0 ? 0 : std::min(step, double(wall_ - floor_) / 2);
    const Cost units = std::max<Cost>(Cost(std::min(step, double(kEverything))) / kUnit, 1);
    limit_ = std::min({floor_ + units * kUnit, ceiling_, kEverything});
  }

  double step_;
  Cost floor_ = -kUnit;
  Cost limit_ = 0;
  Cost ceiling_ = kNever;
  Cost wall_ = kNever;  // the lowest limit at which a round gave up
  int64_t work_ = 0;
  int64_t work_at_wall_ = 0;
};

}  // namespace gpudec
