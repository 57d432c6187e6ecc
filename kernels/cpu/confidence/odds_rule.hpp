// When a list tells the posterior odds against a decision: the likelihood of all other codewords, over its own.
// docs/methods/confidence.md has the method and its evidence.
//
// The codewords up to a limit are summed, and those beyond it are taken as a share of all the paths there. The limit
// must rise until chance in that share can no longer matter. Limits are in nats, and likelihoods over the decision's.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

namespace gpudec {

// Chernoff's bound raises likelihoods to these powers. The best power falls with the SNR, and three are near enough.
struct Tilts {
  static constexpr int kCount = 3;
  static constexpr int kUntilted = kCount - 1;
  static constexpr double kPower[kCount] = {0.5, 0.75, 1};
};

// What is known after a round.
struct ListedSums {
  double limit;
  double paths = 1;
  double other_codewords = 0;
  double paths_likelihood = 0;
  double others_likelihood = 0;
  std::optional<double> rest{};  // the likelihood of the unlisted paths, where it is known to be below its bound
};

class OddsRule {
 public:
  // Shares of the odds: the deviation that the unlisted codewords may have, and their sum where it is only a guess.
  // Three deviations, or the whole guess, then stay within the promised factor of 1.25.
  static constexpr double kChance = 0.03;
  static constexpr double kNegligible = 0.15;
  // A CRC can miss low-weight paths far more often than 2^-m, so a short list proves little about the rest. This and
  // the other constants are judgements, which tests/decoding/lists/test_confidence.py holds to brute force.
  static constexpr double kTellingPaths = 1024;

  // `decision` is the decision's own metric. The paths beyond a limit have a likelihood of at most
  // exp(log_sums[i] - (1 - power i) limit). Odds below `least_odds` need not be told apart.
  OddsRule(int crc_degree, double least_odds, double decision, const std::array<double, Tilts::kCount>& log_sums)
      : usual_density_(std::exp2(-crc_degree)), least_odds_(least_odds), decision_(decision), log_sums_(log_sums) {}

  double odds_to_resolve(double odds) const { return std::max(odds, least_odds_); }

  // The limit beyond which neither one codeword nor all that are expected can matter.
  double sufficient_limit(const ListedSums& listed) const {
    const double odds = odds_to_resolve(listed.others_likelihood);
    const double looseness = listed.rest ? bound_beyond(listed.limit) / *listed.rest : 1;
    const double for_one = std::min(decision_ - std::log(kChance * odds), limit_for(kChance * odds * looseness));
    return std::max(for_one, limit_for(kNegligible * odds * looseness / feared_density(listed)));
  }

  // The odds, for a list that has reached that limit. The bound is loose, and the unlisted codewords may well weigh
  // nothing, so half of it is the safer guess.
  double sufficient_odds(const ListedSums& listed) const {
    return listed.others_likelihood + density(listed) * listed.rest.value_or(bound_beyond(listed.limit) / 2);
  }

  // The odds with the expected share of the unlisted paths, if that can be relied on. rest() is their likelihood.
  template <class Rest>
  std::optional<double> expected_odds(const ListedSums& listed, Rest&& rest) const {
    if (listed.paths < kTellingPaths) return std::nullopt;
    const double most = listed.others_likelihood + density(listed) * bound_beyond(listed.limit);
    if (deviation(listed) > kChance * odds_to_resolve(most)) return std::nullopt;
    const double expected = density(listed) * rest();
    const double odds = odds_to_resolve(listed.others_likelihood + expected);
    if (deviation(listed) > kChance * odds) return std::nullopt;
    if (is_denser_than_usual(listed) && expected > kNegligible * odds) return std::nullopt;
    return listed.others_likelihood + expected;
  }

  // For a list that had to stop. Unless it is long enough to tell, every path beyond it counts as a codeword.
  template <class Rest>
  double most_odds(const ListedSums& listed, Rest&& rest) const {
    constexpr double kSafeDeviations = 4;
    if (listed.paths < kTellingPaths) return listed.others_likelihood + bound_beyond(listed.limit);
    const double unlisted = rest();
    const double likely = (1 + kNegligible) * density(listed) * unlisted + kSafeDeviations * deviation(listed);
    return listed.others_likelihood + std::min(unlisted, likely);
  }

  // The share of other codewords among the paths, and the most that a short list leaves possible.
  double density(const ListedSums& listed) const {
    return is_denser_than_usual(listed) ? listed.other_codewords / listed.paths : usual_density_;
  }
  double feared_density(const ListedSums& listed) const {
    constexpr double kUnseenCodewords = 0.25;
    if (listed.paths >= kTellingPaths) return density(listed);
    return std::max(density(listed), (listed.other_codewords + kUnseenCodewords) / std::max(listed.paths, 1.0));
  }

  // Of the unlisted codewords' likelihood. About as many lie just beyond the limit as within it, and one always may.
  double deviation(const ListedSums& listed) const {
    return std::exp(decision_ - listed.limit) * std::sqrt(1 + density(listed) * listed.paths);
  }

  // Chernoff's bound on the likelihood of all paths beyond the limit.
  double bound_beyond(double limit) const {
    double least = HUGE_VAL;
    for (int i = 0; i < Tilts::kCount; i++) least = std::min(least, log_sums_[i] - (1 - Tilts::kPower[i]) * limit);
    return std::exp(least);
  }

  // The highest limit within which the same sums allow no more than this many paths.
  double limit_for_paths(double paths) const {
    double most = -HUGE_VAL;
    for (int i = 0; i < Tilts::kCount; i++)
      most = std::max(most, (std::log(paths) + decision_ - log_sums_[i]) / Tilts::kPower[i]);
    return most;
  }

 private:
  bool is_denser_than_usual(const ListedSums& listed) const {
    constexpr double kSuspectDeviations = 3;
    const double expected = usual_density_ * listed.paths;
    return listed.other_codewords > expected + kSuspectDeviations * std::sqrt(expected) + 1;
  }

  // The inverse of `bound_beyond`.
  double limit_for(double likelihood) const {
    const double log_likelihood = std::log(likelihood);
    if (log_sums_[Tilts::kUntilted] <= log_likelihood) return 0;
    double least = HUGE_VAL;
    for (int i = 0; i < Tilts::kUntilted; i++)
      least = std::min(least, (log_sums_[i] - log_likelihood) / (1 - Tilts::kPower[i]));
    return least;
  }

  double usual_density_;
  double least_odds_;
  double decision_;
  std::array<double, Tilts::kCount> log_sums_;
};

}  // namespace gpudec
