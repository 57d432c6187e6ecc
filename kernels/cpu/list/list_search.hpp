// The list decoder for long lists, as the passes see it. docs/methods/list-decoding.md explains the method.
#pragma once

#include <optional>

#include "cpu/confidence/odds_rule.hpp"
#include "cpu/engine.hpp"
#include "cpu/list/subtrellis.hpp"

namespace gpudec {

template <class Metric>
struct Start {
  uint32_t trellis;
  uint32_t state;
  Metric metric;
};

// The parts of a list that are compiled for each instruction set.
template <class Metric>
struct ListKernels {
  virtual ~ListKernels() = default;
  // Runs passes over one frame, each from some start states with the others barred. They replace the earlier ones.
  virtual void run_passes(const MetricView<Metric>& llr, const std::vector<Start<Metric>>& starts,
                          size_t trellises) = 0;
  virtual MetricView<Metric> metrics(size_t trellis) const = 0;
  // False if it gave up, at more than `most_forks`.
  virtual bool build(Subtrellis<Metric>& sub, const BranchValues<Metric>& values, int64_t most_forks) = 0;
};

// A frame that needs a list, with a pass from any start metrics.
template <class Metric>
struct ListedFrame {
  uint64_t frame;
  Bits sent;
  MetricView<Metric> llr;
  MetricView<Metric> metrics;
  MetricView<Metric> end_metrics;
  Bits survivor;  // the best path of that pass
  bool survivor_is_tail_biting;
  // The metric of the word sent in that pass, modulo 2^bits. No decision is worse, so the search looks there first.
  std::optional<std::make_unsigned_t<Metric>> sent_metric;
};

// What a frame's confidence is worked out from, besides its list.
struct FrameSums {
  double nats_per_unit;  // of the metrics
  double least_odds;
  double other_paths[Tilts::kCount];    // the sum, over all paths but the best, of (likelihood over the best's)^tilt
  std::vector<PathMetric> own_metrics;  // the sums of LLRs on the paths with the decided message, in rising order
  const float* end_likelihoods;         // the likelihood of all paths into each end state, over the best's
  size_t stride;

  double end_likelihood(uint32_t state) const { return end_likelihoods[state * stride]; }
};

template <class Metric>
struct ListSearch {
  virtual ~ListSearch() = default;
  // Reports the frame's decision, or its best paths, to the sink.
  virtual void run(const ListedFrame<Metric>& frame, const Work& work) = 0;
  // The odds against a decision.
  virtual double odds(const ListedFrame<Metric>& frame, const FrameSums& sums, const Options& options,
                      Monitor& monitor) = 0;
};

template <class Metric>
std::unique_ptr<ListSearch<Metric>> make_list_search(const DecoderTables& tables, ListKernels<Metric>& kernels);

}  // namespace gpudec
