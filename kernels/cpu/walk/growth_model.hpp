// Predicts how many paths a frame's trellis has within a limit, from the frames before it. It steers only the speed.
//
// ln(paths) is close to linear in the limit, so this is a linear regression by least squares that slowly forgets.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace gpudec {

class GrowthModel {
 public:
  // Metrics are in units of the frame's mean |LLR|.
  struct Frame {
    double best;        // the metric of its best path
    double log_starts;  // ln of the number of start states that are nearly as good, roughly
  };

  // Of ln(paths), for each unit of the limit.
  double slope() const { return weights_[kExcess]; }

  // `excess` is the limit less the best path's metric.
  double log_paths(const Frame& frame, double excess) const {
    const Features features = features_of(frame, excess);
    double sum = 0;
    for (int i = 0; i < kFeatures; i++) sum += weights_[i] * features[i];
    return sum;
  }

  void learn(const Frame& frame, double excess, double log_paths) {
    const Features features = features_of(frame, excess);
    for (int i = 0; i < kFeatures; i++) {
      for (int j = 0; j < kFeatures; j++) sums_[i][j] += features[i] * features[j];
      sums_[i][kFeatures] += features[i] * log_paths;
    }
    if (++samples_ < kSamplesPerFit) return;
    fit();
    samples_ = 0;
  }

 private:
  enum { kConstant, kExcess, kBest, kStarts, kFeatures };
  using Features = std::array<double, kFeatures>;
  using Equations = std::array<std::array<double, kFeatures + 1>, kFeatures>;

  // Judgements. The first guess lasts for one fit, and the sums remember about 500 samples.
  static constexpr Features kFirstGuess = {0, 4, 0, 1};
  static constexpr int kSamplesPerFit = 16;
  static constexpr double kKept = 0.97;
  static constexpr double kLeastSlope = 0.5;
  static constexpr double kLargestFeature = 1000;  // so that no odd frame spoils the sums for long

  static Features features_of(const Frame& frame, double excess) {
    return {1, std::min(excess, kLargestFeature), std::min(frame.best, kLargestFeature), frame.log_starts};
  }

  // Gauss-Jordan elimination. The last weights count as one more sample each, which keeps the pivots positive.
  void fit() {
    Equations rows = sums_;
    for (int i = 0; i < kFeatures; i++) {
      rows[i][i] += 1;
      rows[i][kFeatures] += weights_[i];
      for (double& sum : sums_[i]) sum *= kKept;
    }
    for (int pivot = 0; pivot < kFeatures; pivot++) {
      for (int i = 0; i < kFeatures; i++) {
        const double factor = i == pivot ? 0 : rows[i][pivot] / rows[pivot][pivot];
        for (int j = 0; j <= kFeatures; j++) rows[i][j] -= factor * rows[pivot][j];
      }
    }
    for (int i = 0; i < kFeatures; i++) weights_[i] = rows[i][kFeatures] / rows[i][i];
    weights_[kExcess] = std::max(weights_[kExcess], kLeastSlope);
  }

  Features weights_ = kFirstGuess;
  Equations sums_{};
  int samples_ = 0;
};

}  // namespace gpudec
