// The paths of a frame's list in order, for decode_list. Each round sorts those above the last round's limit.
#pragma once

#include "cpu/list/metric_limits.hpp"
#include "cpu/list/frame_paths.hpp"
#include "cpu/list/pairing.hpp"

namespace gpudec {

template <class Metric>
class OrderedPaths {
 public:
  OrderedPaths(const DecoderTables& tables, FramePaths<Metric>& paths)
      : paths_(paths), words_per_path_(tables.code.words() + 1) {}

  // Calls report(inputs, whether it is a codeword) for the paths that the options ask for.
  template <class Report>
  void list(const CodewordTest& test, const Options& options, Report&& report) {
    int64_t rank = 0;
    int64_t reported = 0;
    const auto wants_more = [&] { return rank < options.max_list && reported < options.list_size; };
    const auto take_all = [&] {
      for (size_t i = 0; i < entries_.size() && wants_more(); i++) {
        const Entry& entry = entries_[i];
        rank++;
        if (entry.first_word == kUntraced) continue;
        report(Bits{&words_[entry.first_word], 1}, entry.is_codeword);
        reported++;
      }
      forget();
      return wants_more();
    };

    MetricLimits limits(paths_.usual_metric() / 2);
    while (wants_more() && !limits.is_exhausted()) {
      // Paths that all tie are in order as they come.
      const bool is_in_order = limits.only_ties_left();
      if (is_in_order) paths_.begin_exact_round();
      else paths_.begin_round(limits.limit(), limits.work_budget());
      const bool is_done =
          paths_.for_each_path(limits.limit(), [&](PathMetric metric, uint64_t syndrome, bool is_tail_biting) {
            if (metric <= limits.floor()) return true;
            const bool is_codeword = test.passes(syndrome, is_tail_biting);
            keep(metric, is_codeword, is_codeword || !options.codewords_only);
            return is_in_order ? take_all() : 2 * bytes() < options.list_memory;
          });
      if (!is_done) {
        forget();
        limits.round_failed();
        continue;
      }
      std::stable_sort(entries_.begin(), entries_.end(),
                       [](const Entry& a, const Entry& b) { return a.metric < b.metric; });
      take_all();
      limits.round_done(paths_.work());
    }
    entries_ = {};
    words_ = {};
  }

 private:
  static constexpr uint32_t kUntraced = ~0u;

  struct Entry {
    PathMetric metric;
    uint32_t first_word;
    bool is_codeword;
  };

  size_t bytes() const { return entries_.size() * sizeof(Entry) + words_.size() * sizeof(uint32_t); }

  void keep(PathMetric metric, bool is_codeword, bool with_inputs) {
    const uint32_t first_word = words_.size();
    entries_.push_back({metric, with_inputs ? first_word : kUntraced, is_codeword});
    if (!with_inputs) return;
    words_.resize(first_word + words_per_path_);
    paths_.write_inputs(&words_[first_word]);
  }

  void forget() {
    entries_.clear();
    words_.clear();
  }

  FramePaths<Metric>& paths_;
  const size_t words_per_path_;
  std::vector<Entry> entries_;
  std::vector<uint32_t> words_;
};

}  // namespace gpudec
