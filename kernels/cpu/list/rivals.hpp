// The odds against a decision: the likelihood of all other codewords, over its own. docs/undetected.md has the method.
//
// The codewords up to a cost limit are summed, and those beyond it are taken as a share of all the paths there. The
// limit rises until chance in that share can no longer matter.
#pragma once

#include "cpu/list/cost_limits.hpp"
#include "cpu/list/meeting.hpp"
#include "cpu/list/total_mass.hpp"

namespace gpudec {

template <class Metric>
class Rivals {
 public:
  Rivals(const DecoderTables& tables, FramePaths<Metric>& paths, Meeting<Metric>& meeting, const CodewordTest& test)
      : tables_(tables), paths_(paths), meeting_(meeting), test_(test), total_mass_(tables) {}

  double odds(const ListedFrame<Metric>& frame, const Likelihoods& likelihoods, const Options& options,
              Monitor& monitor) {
    paths_.set_frame(frame, Method{}, monitor);
    llr_ = frame.llr;
    frame_ = &likelihoods;
    monitor_ = &monitor;
    decided_ = paths_.trellises().beyond_best(likelihoods.own_costs[0]);
    own_mass_ = 0;
    for (const Cost cost : likelihoods.own_costs) own_mass_ += std::exp(-nats(cost - likelihoods.own_costs[0]));
    if (!tables_.code.crc_degree && !tables_.code.starts_anywhere())
      return (1 + likelihoods.other_paths[Likelihoods::kUntilted]) * std::exp(nats(decided_)) - 1;

    for (int i = 0; i < Likelihoods::kTilts; i++)
      log_sums_[i] = std::log(likelihoods.other_paths[i] * kSumsRounding / own_mass_) + nats(decided_);
    total_.reset();
    meeting_.configure(options.list_memory, 1);  // threads would add in an order of their own
    const double odds = list(options.max_list);
    meeting_.release();
    masses_.paths.release();
    masses_.codewords.release();
    paths_.release();
    return odds;
  }

 private:
  // Shares of the odds: the deviation that the unlisted rivals may have, and their sum where it is only a guess.
  static constexpr double kChance = 0.03;
  static constexpr double kNegligible = 0.15;
  // A CRC can miss the lightest paths far more often than 2^-m, so a short list proves little about the rest.
  static constexpr int64_t kTellingPaths = 1024;
  static constexpr double kUnseenRivals = 0.25;
  static constexpr double kSuspectDeviations = 3;
  static constexpr double kSafeDeviations = 4;
  static constexpr double kFirstRoundPaths = 4096;  // by the bound, which is about ten times too high
  static constexpr double kSumsRounding = 1.01;
  static constexpr double kHopelessOdds = 1e6;

  // What is known after a round. Likelihoods are in units of the decision's.
  struct Listed {
    Cost limit;
    double paths = 0;
    double rivals = 0;
    double paths_mass = 0;
    double rivals_mass = 0;
  };

  double list(int64_t max_list) {
    // The bounds leave out the best path, so unless that is the decision, one round is a must.
    Listed listed{decided_ == 0 ? 0 : -1, 1};
    CostLimits limits(first_limit());
    for (;;) {
      if (listed.limit >= 0) {
        const Cost enough = limit_that_leaves_little(listed);
        // The bound is loose, and the unlisted rivals may well weigh nothing, so half of it is the safer guess.
        if (listed.limit >= enough) return listed.rivals_mass + density(listed) * bound_beyond(listed.limit) / 2;
        if (const std::optional<double> odds = with_the_rest(listed)) return *odds;
        limits.cap(enough);
      }
      if (listed.paths > max_list || listed.rivals_mass > kHopelessOdds) return most_odds(listed);
      const bool is_last_chance = limits.is_at_wall();
      if (run_round(limits.limit(), std::max(limits.patience(), is_last_chance ? max_list : 0), listed))
        limits.round_done(paths_.work());
      else if (is_last_chance) return most_odds(listed);
      else limits.round_failed();
    }
  }

  bool run_round(Cost limit, int64_t patience, Listed& listed) {
    masses_.paths.begin({0, 0, 0}, decided_, frame_->nats_per_unit);
    masses_.codewords.begin(test_, decided_, frame_->nats_per_unit);
    meeting_.pairing().begin_weighing(limit, masses_);
    if (!meeting_.run(patience)) return false;
    int64_t rivals = masses_.codewords.count();
    double mass = masses_.codewords.mass();
    for (const Cost own : frame_->own_costs) {
      const Cost cost = decided_ + own - frame_->own_costs[0];
      if (cost > limit) break;
      rivals--;
      mass -= masses_.codewords.weight(cost);
    }
    listed = {limit, double(masses_.paths.count()), double(rivals), masses_.paths.mass() / own_mass_,
              rivals ? std::max(mass, 0.0) / own_mass_ : 0};
    return true;
  }

  // The odds with the expected share of the unlisted paths, if that can be relied on.
  std::optional<double> with_the_rest(const Listed& listed) {
    if (listed.paths < kTellingPaths) return std::nullopt;
    const double most = listed.rivals_mass + density(listed) * bound_beyond(listed.limit);
    if (deviation(listed) > kChance * std::max(most, frame_->least_odds)) return std::nullopt;
    const double rest = density(listed) * mass_beyond(listed);
    const double odds = std::max(listed.rivals_mass + rest, frame_->least_odds);
    if (deviation(listed) > kChance * odds) return std::nullopt;
    if (is_denser_than_usual(listed) && rest > kNegligible * odds) return std::nullopt;
    return listed.rivals_mass + rest;
  }

  // For a list that had to stop. Unless it is long enough to tell, every path beyond it counts as a codeword.
  double most_odds(const Listed& listed) {
    if (listed.limit < 0) return std::exp(nats(decided_)) + bound_beyond(0);
    if (listed.paths < kTellingPaths) return listed.rivals_mass + bound_beyond(listed.limit);
    const double rest = mass_beyond(listed);
    const double likely = (1 + kNegligible) * density(listed) * rest + kSafeDeviations * deviation(listed);
    return listed.rivals_mass + std::min(rest, likely);
  }

  double nats(Cost cost) const { return double(cost) * frame_->nats_per_unit; }

  Cost cost_of(double nats) const {
    const double units = std::clamp(nats / frame_->nats_per_unit, 0.0, double(CostLimits::kEverything));
    return Cost(std::ceil(units / CostLimits::kUnit)) * CostLimits::kUnit;
  }

  // The share of rivals among the paths.
  double usual_density() const { return std::exp2(-tables_.code.crc_degree); }
  double density(const Listed& listed) const {
    return is_denser_than_usual(listed) ? listed.rivals / listed.paths : usual_density();
  }
  bool is_denser_than_usual(const Listed& listed) const {
    const double expected = usual_density() * listed.paths;
    return listed.rivals > expected + kSuspectDeviations * std::sqrt(expected) + 1;
  }

  // Of the unlisted rivals' likelihood. About as many lie just beyond the limit as within it, and one always may.
  double deviation(const Listed& listed) const {
    return std::exp(nats(decided_ - listed.limit)) * std::sqrt(1 + density(listed) * listed.paths);
  }

  // Chernoff's bound on the likelihood of all paths beyond the limit.
  double bound_beyond(Cost limit) const {
    double least = std::numeric_limits<double>::infinity();
    for (int i = 0; i < Likelihoods::kTilts; i++)
      least = std::min(least, log_sums_[i] - (1 - Likelihoods::kTilt[i]) * nats(limit));
    return std::exp(least);
  }

  // Its inverse.
  Cost limit_for(double mass) const {
    if (log_sums_[Likelihoods::kUntilted] <= std::log(mass)) return 0;
    double least = std::numeric_limits<double>::infinity();
    for (int i = 0; i < Likelihoods::kUntilted; i++)
      least = std::min(least, (log_sums_[i] - std::log(mass)) / (1 - Likelihoods::kTilt[i]));
    return cost_of(least);
  }

  // The limit beyond which neither one rival nor all that are expected can matter.
  Cost limit_that_leaves_little(const Listed& listed) const {
    const double odds = std::max(listed.rivals_mass, frame_->least_odds);
    const Cost for_one = std::min(cost_of(nats(decided_) - std::log(kChance * odds)), limit_for(kChance * odds));
    const double feared =
        listed.paths < kTellingPaths ? (listed.rivals + kUnseenRivals) / std::max(listed.paths, 1.0) : 0;
    return std::max(for_one, limit_for(kNegligible * odds / std::max(feared, density(listed))));
  }

  // The same sums bound the number of paths within a limit.
  Cost first_limit() const {
    double most = 1;
    for (int i = 0; i < Likelihoods::kTilts; i++)
      most = std::max(most, std::log(kFirstRoundPaths / frame_->other_paths[i]) / Likelihoods::kTilt[i]);
    return cost_of(most);
  }

  // The likelihood of the unlisted paths itself.
  double mass_beyond(const Listed& listed) {
    if (!total_) {
      const double slight = kChance / 2 * std::max(listed.rivals_mass, frame_->least_odds) / density(listed);
      const double left_out = choose_starts(std::min(slight, kChance * listed.paths_mass));
      total_ =
          left_out + total_mass_.of(llr_, frame_->nats_per_unit, frame_->own_costs[0], starts_, *monitor_) / own_mass_;
    }
    const double bound = bound_beyond(listed.limit);
    const bool is_in_range = *total_ * kSumsRounding >= listed.paths_mass;  // only absurd LLRs make it underflow
    return is_in_range ? std::clamp(*total_ - listed.paths_mass, 0.0, bound) : bound;
  }

  // Leaves out start states whose tail-biting paths together weigh less than `slight`, and returns that bound.
  double choose_starts(double slight) {
    starts_.clear();
    if (!tables_.code.tail_biting) return 0;
    const auto bound = [&](uint32_t state) { return frame_->end_mass(state) * std::exp(nats(decided_)) / own_mass_; };
    starts_.resize(tables_.states());
    std::iota(starts_.begin(), starts_.end(), 0u);
    std::stable_sort(starts_.begin(), starts_.end(),
                     [&](uint32_t a, uint32_t b) { return frame_->end_mass(a) > frame_->end_mass(b); });
    double left_out = 0;
    for (; !starts_.empty() && left_out + bound(starts_.back()) < slight; starts_.pop_back())
      left_out += bound(starts_.back());
    return left_out;
  }

  const DecoderTables& tables_;
  FramePaths<Metric>& paths_;
  Meeting<Metric>& meeting_;
  const CodewordTest test_;
  ListMasses masses_;
  TotalMass<Metric> total_mass_;
  std::vector<uint32_t> starts_;
  MetricView<Metric> llr_{};
  const Likelihoods* frame_ = nullptr;
  Monitor* monitor_ = nullptr;
  Cost decided_ = 0;
  double own_mass_ = 0;  // over that of the decision's best path
  double log_sums_[Likelihoods::kTilts] = {};
  std::optional<double> total_;
};

}  // namespace gpudec
