// Sums the likelihoods of the pairs of partial paths that pass a test, without making the pairs. `add_each` is the
// plain twin of `add_sorted`.
#pragma once

#include <cmath>
#include <tuple>

#include "cpu/list/partial_paths.hpp"

namespace gpudec {

class PairLikelihood {
 public:
  // A pair with the metric `reference` has likelihood 1.
  void begin(const CodewordTest& test, PathMetric reference, double nats_per_unit) {
    test_ = test;
    reference_ = reference;
    nats_per_unit_ = nats_per_unit;
    likelihood_ = 0;
    count_ = 0;
  }

  double likelihood() const { return likelihood_; }
  int64_t count() const { return count_; }
  double weight(PathMetric metric) const { return std::exp(double(reference_ - metric) * nats_per_unit_); }

  void add(PartialPaths backward, PartialPaths forward, PathMetric limit) {
    if (are_few_pairs(backward, forward)) add_each(backward, forward, limit);
    else add_sorted(backward, forward, limit);
  }

  void release() { entries_.release(); }

 private:
  struct Entry {
    uint64_t syndrome;
    uint16_t state;
    PathMetric metric;
    int64_t count = 0;  // with `likelihood`, of this entry and the better ones that fit as it does; 0 until summed
    double likelihood = 0;

    bool fits_as(const Entry& other) const { return syndrome == other.syndrome && state == other.state; }
    bool operator<(const Entry& other) const {
      return std::tie(syndrome, state, metric) < std::tie(other.syndrome, other.state, other.metric);
    }
  };

  void add_each(PartialPaths backward, PartialPaths forward, PathMetric limit) {
    for (const StoredPath& one : backward) {
      for (const StoredPath& other : forward) {
        if (one.metric + other.metric > limit || !test_.passes(one, other)) continue;
        likelihood_ += weight(one.metric + other.metric);
        count_++;
      }
    }
  }

  // The forward paths that pass with a backward one lie together once sorted, the best first.
  void add_sorted(PartialPaths backward, PartialPaths forward, PathMetric limit) {
    const auto entry_of = [&](const StoredPath& partial, uint64_t target, PathMetric metric) {
      return Entry{(partial.syndrome ^ target) & test_.syndrome_mask, uint16_t(partial.outer_state & test_.state_mask),
                   metric};
    };
    entries_.clear();
    for (const StoredPath& partial : forward) entries_.push(entry_of(partial, test_.syndrome, partial.metric));
    std::sort(entries_.begin(), entries_.end());
    for (const StoredPath& partial : backward) {
      const Entry largest = entry_of(partial, 0, limit - partial.metric);
      Entry* const end = std::upper_bound(entries_.begin(), entries_.end(), largest);
      if (end == entries_.begin() || !end[-1].fits_as(largest)) continue;
      sum_up_to(end - 1);
      likelihood_ += weight(partial.metric) * end[-1].likelihood;
      count_ += end[-1].count;
    }
  }

  // On demand, since with a long CRC hardly any partial path has a partner.
  void sum_up_to(Entry* last) {
    const auto has_better = [&](const Entry* entry) { return entry != entries_.begin() && entry[-1].fits_as(*entry); };
    Entry* entry = last;
    while (!entry->count && has_better(entry)) entry--;
    for (entry += entry->count > 0; entry <= last; entry++) {
      entry->count = 1 + (has_better(entry) ? entry[-1].count : 0);
      entry->likelihood =
          std::exp(-double(entry->metric) * nats_per_unit_) + (has_better(entry) ? entry[-1].likelihood : 0);
    }
  }

  CodewordTest test_{};
  PathMetric reference_ = 0;
  double nats_per_unit_ = 0;
  double likelihood_ = 0;
  int64_t count_ = 0;
  Scratch<Entry> entries_;
};

struct ListLikelihoods {
  PairLikelihood paths;
  PairLikelihood codewords;
};

}  // namespace gpudec
