// Serial list Viterbi decoding (SLVD) by meet-in-the-middle search: the first path of a frame's list that passes a
// test, and its rank. A round counts every path up to its limit, so the first round with a codeword has the exact rank,
// and no paths are put in order. The plain twin is the best-first search of tests/reference_decoder.py.
#pragma once

#include "cpu/list/metric_limits.hpp"
#include "cpu/list/meet_in_the_middle.hpp"

namespace gpudec {

template <class Metric>
class FirstCodeword {
 public:
  FirstCodeword(const DecoderTables& tables, FramePaths<Metric>& paths, MeetInTheMiddle<Metric>& search)
      : tables_(tables), paths_(paths), search_(search), pairing_(search_.pairing()), words_(tables.code.words() + 1) {}

  void take_inputs(std::vector<uint32_t>& words) const { words = words_; }

  // The rank of the first path that passes, if it is at most `max_list`. Its inputs can then be taken.
  std::optional<int64_t> find(const CodewordTest& test, int64_t max_list, std::optional<PathMetric> guess,
                              const Options& options) {
    test_ = test;
    max_list_ = max_list;
    search_.configure(options.list_memory, options.threads);
    const std::optional<int64_t> rank = search(guess);
    search_.release();
    return rank;
  }

 private:
  static constexpr int64_t kEndless = FramePaths<Metric>::kEndless;

  std::optional<int64_t> search(std::optional<PathMetric> guess) {
    // The longer a list may be, the further its codeword may lie. A guess far beyond that is not the decision. The
    // factors are judgements that affect only the speed; R paths have about R^0.7 partial ones.
    const double bits = usual_list_bits();
    const double reach = (2 + bits) / 4 * paths_.usual_metric();
    if (guess && *guess <= reach) {
      if (meet(*guess, int64_t(64 + 12 * std::exp2(0.7 * bits))) && pairing_.has_codeword()) return conclude(*guess);
      guess = std::min(*guess, pairing_.ceiling().value_or(*guess));
    }
    MetricLimits limits(PathMetric(std::min(reach / 4, 0.7 * paths_.usual_metric())));
    if (guess) limits.cap(*guess);
    for (int64_t counted = 0; counted < max_list_ && !limits.is_exhausted();) {
      const PathMetric limit = limits.limit();
      if (limits.only_ties_left()) {
        if (walk_ties(limit, counted)) return counted;
      } else if (!meet(limit, limits.work_budget())) {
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
    const int state_bits = test_.state_mask && !paths_.is_tail_biting_only() ? tables_.code.memory : 0;
    const int check_bits = test_.syndrome_mask ? tables_.code.crc_degree : 0;
    return std::min<double>(check_bits + state_bits, std::log2(double(max_list_)));
  }

  bool meet(PathMetric limit, int64_t work_budget) {
    pairing_.begin(test_, limit);
    return search_.run(work_budget);
  }

  // After a round up to `limit` has found a codeword: counts the paths before it, and traces it.
  std::optional<int64_t> conclude(PathMetric limit) {
    if (pairing_.limit() < limit) {
      pairing_.begin(test_, pairing_.limit());
      search_.run_lower();
    }
    const Pair codeword = pairing_.codeword();
    int64_t rank = pairing_.count();
    if (rank >= max_list_) return std::nullopt;

    const StoredPath& backward = codeword.backward;
    const auto trace = [&](const PartialPath& partial) {
      if (partial.metric < codeword.forward.metric || !paths_.is_listed(partial.edge, backward.outer_state))
        return true;
      rank++;
      if (!test_.passes(backward, as_forward(partial))) return true;
      paths_.write_inputs(words_.data());
      return false;
    };
    paths_.allow(kEndless);
    paths_.for_each_backward_path_into(
        backward.outer_state, backward.metric, codeword.metric(), [&](uint32_t, const PartialPath& partial) {
          const bool is_it = partial.metric == backward.metric && partial.syndrome == backward.syndrome &&
                             paths_.middle_state(partial) == backward.middle_state;
          return !is_it || paths_.for_each_forward_path(partial.edge, codeword.forward.metric, trace);
        });
    return rank <= max_list_ ? std::optional(rank) : std::nullopt;
  }

  // Takes the paths of exactly this metric one by one, since they may be countless. True if it ends on a codeword.
  bool walk_ties(PathMetric metric, int64_t& rank) {
    bool is_found = false;
    paths_.begin_exact_round();
    paths_.for_each_path(metric, [&](PathMetric path_metric, uint64_t syndrome, bool is_tail_biting) {
      if (path_metric < metric) return true;
      is_found = test_.passes(syndrome, is_tail_biting);
      if (is_found) paths_.write_inputs(words_.data());
      return ++rank < max_list_ && !is_found;
    });
    return is_found;
  }

  const DecoderTables& tables_;
  FramePaths<Metric>& paths_;
  CodewordTest test_{};
  int64_t max_list_ = 0;
  MeetInTheMiddle<Metric>& search_;
  Pairing& pairing_;
  std::vector<uint32_t> words_;
};

}  // namespace gpudec
