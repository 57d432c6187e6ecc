// The posterior odds against a decision by meet-in-the-middle search, under the rule of odds_rule.hpp. It takes every
// frame that short_list_odds.hpp does not: those of large or open codes, with long lists, or with LLRs of a wide range.
#pragma once

#include "cpu/confidence/total_likelihood.hpp"
#include "cpu/list/metric_limits.hpp"
#include "cpu/list/meet_in_the_middle.hpp"

namespace gpudec {

template <class Metric>
class LongListOdds {
 public:
  LongListOdds(const DecoderTables& tables, FramePaths<Metric>& paths, MeetInTheMiddle<Metric>& search,
               const CodewordTest& test)
      : tables_(tables), paths_(paths), search_(search), test_(test), total_likelihood_(tables) {}

  double odds(const ListedFrame<Metric>& frame, const FrameSums& sums, const Options& options, Monitor& monitor) {
    paths_.set_frame(frame, Method{}, monitor);
    llr_ = frame.llr;
    frame_ = &sums;
    monitor_ = &monitor;
    decided_ = paths_.trellises().beyond_best(sums.own_metrics[0]);
    own_likelihood_ = 0;
    for (const PathMetric metric : sums.own_metrics) own_likelihood_ += std::exp(-nats(metric - sums.own_metrics[0]));
    if (!tables_.code.crc_degree && !tables_.code.starts_anywhere())
      return (1 + sums.other_paths[Tilts::kUntilted]) * std::exp(nats(decided_)) - 1;

    std::array<double, Tilts::kCount> log_sums;
    for (int i = 0; i < Tilts::kCount; i++)
      log_sums[i] = std::log(sums.other_paths[i] * kSumsRounding / own_likelihood_) + nats(decided_);
    total_.reset();
    search_.configure(options.list_memory, 1);  // threads would add in an order of their own
    const double odds = list({tables_.code.crc_degree, sums.least_odds, nats(decided_), log_sums}, options.max_list);
    search_.release();
    listed_sums_.paths.release();
    listed_sums_.codewords.release();
    paths_.release();
    return odds;
  }

 private:
  static constexpr double kFirstRoundPaths = 4096;  // by the bound, which is about ten times too high
  static constexpr double kSumsRounding = 1.01;     // well above that of other_paths.hpp
  static constexpr double kHopelessOdds = 1e6;      // a confidence that nobody tells from 0

  double list(const OddsRule& rule, int64_t max_list) {
    // The bounds leave out the best path, so unless that is the decision, one round is a must.
    PathMetric listed_limit = decided_ == 0 ? 0 : -1;
    ListedSums listed{0};
    const auto rest = [&] { return likelihood_beyond(rule, listed); };
    const auto most_odds = [&] {
      return listed_limit < 0 ? std::exp(nats(decided_)) + rule.bound_beyond(0) : rule.most_odds(listed, rest);
    };
    MetricLimits limits(metric_of(std::max(rule.limit_for_paths(kFirstRoundPaths), 1.0)));
    for (;;) {
      if (listed_limit >= 0) {
        const PathMetric enough = metric_of(rule.sufficient_limit(listed));
        if (listed_limit >= enough) return rule.sufficient_odds(listed);
        if (const std::optional<double> odds = rule.expected_odds(listed, rest)) return *odds;
        limits.cap(enough);
      }
      if (listed.paths > max_list || listed.others_likelihood > kHopelessOdds) return most_odds();
      const bool is_last_chance = limits.only_ties_left();
      if (run_round(limits.limit(), std::max(limits.work_budget(), is_last_chance ? max_list : 0), listed)) {
        listed_limit = limits.limit();
        limits.round_done(paths_.work());
      } else if (is_last_chance) {
        return most_odds();
      } else {
        limits.round_failed();
      }
    }
  }

  bool run_round(PathMetric limit, int64_t work_budget, ListedSums& listed) {
    listed_sums_.paths.begin({0, 0, 0}, decided_, frame_->nats_per_unit);
    listed_sums_.codewords.begin(test_, decided_, frame_->nats_per_unit);
    search_.pairing().begin_summing(limit, listed_sums_);
    if (!search_.run(work_budget)) return false;
    int64_t others = listed_sums_.codewords.count();
    double likelihood = listed_sums_.codewords.likelihood();
    for (const PathMetric own : frame_->own_metrics) {
      const PathMetric metric = decided_ + own - frame_->own_metrics[0];
      if (metric > limit) break;
      others--;
      likelihood -= listed_sums_.codewords.weight(metric);
    }
    listed = {nats(limit), double(listed_sums_.paths.count()), double(others),
              listed_sums_.paths.likelihood() / own_likelihood_,
              others ? std::max(likelihood, 0.0) / own_likelihood_ : 0};
    return true;
  }

  double nats(PathMetric metric) const { return double(metric) * frame_->nats_per_unit; }

  PathMetric metric_of(double nats) const {
    const double units = std::clamp(nats / frame_->nats_per_unit, 0.0, double(MetricLimits::kEverything));
    return PathMetric(std::ceil(units / MetricLimits::kUnit)) * MetricLimits::kUnit;
  }

  // The likelihood of the unlisted paths itself.
  double likelihood_beyond(const OddsRule& rule, const ListedSums& listed) {
    if (!total_) {
      const double slight = rule.kChance / 2 * rule.odds_to_resolve(listed.others_likelihood) / rule.density(listed);
      const double left_out = choose_starts(std::min(slight, rule.kChance * listed.paths_likelihood));
      total_ =
          left_out + total_likelihood_.of(llr_, frame_->nats_per_unit, frame_->own_metrics[0], starts_, *monitor_) /
                         own_likelihood_;
    }
    const double bound = rule.bound_beyond(listed.limit);
    const bool is_in_range = *total_ * kSumsRounding >= listed.paths_likelihood;  // only absurd LLRs make it underflow
    return is_in_range ? std::clamp(*total_ - listed.paths_likelihood, 0.0, bound) : bound;
  }

  // Leaves out start states whose tail-biting paths together weigh less than `slight`, and returns that bound.
  double choose_starts(double slight) {
    starts_.clear();
    if (!tables_.code.tail_biting) return 0;
    const auto bound = [&](uint32_t state) {
      return frame_->end_likelihood(state) * std::exp(nats(decided_)) / own_likelihood_;
    };
    starts_.resize(tables_.states());
    std::iota(starts_.begin(), starts_.end(), 0u);
    std::stable_sort(starts_.begin(), starts_.end(),
                     [&](uint32_t a, uint32_t b) { return frame_->end_likelihood(a) > frame_->end_likelihood(b); });
    double left_out = 0;
    for (; !starts_.empty() && left_out + bound(starts_.back()) < slight; starts_.pop_back())
      left_out += bound(starts_.back());
    return left_out;
  }

  const DecoderTables& tables_;
  FramePaths<Metric>& paths_;
  MeetInTheMiddle<Metric>& search_;
  const CodewordTest test_;
  ListLikelihoods listed_sums_;
  TotalLikelihood<Metric> total_likelihood_;
  std::vector<uint32_t> starts_;
  MetricView<Metric> llr_{};
  const FrameSums* frame_ = nullptr;
  Monitor* monitor_ = nullptr;
  PathMetric decided_ = 0;
  double own_likelihood_ = 0;  // over that of the decision's best path
  std::optional<double> total_;
};

}  // namespace gpudec
