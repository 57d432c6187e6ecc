// Finds the first path of a frame's list that passes a test, and its rank, without putting the paths in order.
#pragma once

#include "cpu/list/cost_limits.hpp"
#include "cpu/list/meeting.hpp"

namespace gpudec {

template <class Metric>
class FirstCodeword {
 public:
  FirstCodeword(const DecoderTables& tables, FramePaths<Metric>& paths, Meeting<Metric>& meeting)
      : tables_(tables),
        paths_(paths),
        meeting_(meeting),
        pairing_(meeting_.pairing()),
        words_(tables.code.words() + 1) {}

  void take_inputs(std::vector<uint32_t>& words) const { words = words_; }

  // The rank of the first path that passes, if it is at most `max_list`. Its inputs can then be taken.
  std::optional<int64_t> find(const CodewordTest& test, int64_t max_list, std::optional<Cost> guess,
                              const Options& options) {
    test_ = test;
    max_list_ = max_list;
    meeting_.configure(options.list_memory, options.threads);
    const std::optional<int64_t> rank = search(guess);
    meeting_.release();
    return rank;
  }

 private:
  static constexpr int64_t kEndless = FramePaths<Metric>::kEndless;

  std::optional<int64_t> search(std::optional<Cost> guess) {
    // The longer a list may be, the further its codeword may lie. A guess far beyond that is not the decision.
    const double bits = usual_list_bits();
    const double reach = (2 + bits) / 4 * paths_.usual_cost();
    if (guess && *guess <= reach) {
      if (meet(*guess, int64_t(64 + 12 * std::exp2(0.7 * bits))) && pairing_.has_codeword()) return conclude(*guess);
      guess = std::min(*guess, pairing_.ceiling().value_or(*guess));
    }
    CostLimits limits(Cost(std::min(reach / 4, 0.7 * paths_.usual_cost())));
    if (guess) limits.cap(*guess);
    for (int64_t counted = 0; counted < max_list_ && !limits.is_exhausted();) {
      const Cost limit = limits.limit();
      if (limits.is_at_wall()) {
        if (walk_ties(limit, counted)) return counted;
      } else if (!meet(limit, limits.patience())) {
        limits.round_failed();
        if (pairing_.ceiling()) limits.cap(*pairing_.ceiling());
        continue;
      } else if (pairing_.has_codeword()) {
        return conclude(limit);
      } else {
        counted = pairing_.count();
      }
      limits.round_done(paths_.work());
      if (pairing_.ceiling() > limit) limits.cap(*pairing_.ceiling());
    }
    return std::nullopt;
  }

  // The binary logarithm of the length of a list in pure noise.
  double usual_list_bits() const {
    const int state_bits = test_.state_mask && !paths_.is_biting_only() ? tables_.code.memory : 0;
    const int check_bits = test_.syndrome_mask ? tables_.code.crc_degree : 0;
    return std::min<double>(check_bits + state_bits, std::log2(double(max_list_)));
  }

  bool meet(Cost limit, int64_t patience) {
    pairing_.begin(test_, limit);
    return meeting_.run(patience);
  }

  // After a round up to `limit` has found a codeword: counts the paths before it, and traces it.
  std::optional<int64_t> conclude(Cost limit) {
    if (pairing_.limit() < limit) {
      pairing_.begin(test_, pairing_.limit());
      meeting_.run_lower();
    }
    const Pair codeword = pairing_.codeword();
    int64_t rank = pairing_.count();
    if (rank >= max_list_) return std::nullopt;

    const StoredHalf& late = codeword.late;
    const auto trace = [&](const HalfPath& half) {
      if (half.cost < codeword.early.cost || !paths_.is_listed(half.edge, late.outer_state)) return true;
      rank++;
      if (!test_.passes(late, as_early(half))) return true;
      paths_.write_inputs(words_.data());
      return false;
    };
    paths_.allow(kEndless);
    paths_.for_each_late_half_into(late.outer_state, late.cost, codeword.cost(), [&](uint32_t, const HalfPath& half) {
      const bool is_it =
          half.cost == late.cost && half.syndrome == late.syndrome && paths_.middle_state(half) == late.middle_state;
      return !is_it || paths_.for_each_early_half(half.edge, codeword.early.cost, trace);
    });
    return rank <= max_list_ ? std::optional(rank) : std::nullopt;
  }

  // Takes the paths that cost exactly `cost` one by one, since they may be countless. True if it ends on a codeword.
  bool walk_ties(Cost cost, int64_t& rank) {
    bool is_found = false;
    paths_.begin_exact_round();
    paths_.for_each_path(cost, [&](Cost path_cost, uint64_t syndrome, bool bites) {
      if (path_cost < cost) return true;
      is_found = test_.passes(syndrome, bites);
      if (is_found) paths_.write_inputs(words_.data());
      return ++rank < max_list_ && !is_found;
    });
    return is_found;
  }

  const DecoderTables& tables_;
  FramePaths<Metric>& paths_;
  CodewordTest test_{};
  int64_t max_list_ = 0;
  Meeting<Metric>& meeting_;
  Pairing& pairing_;
  std::vector<uint32_t> words_;
};

}  // namespace gpudec
