// Sums the likelihoods of the pairs of a late and an early half that pass a test, without making the pairs.
#pragma once

#include <cmath>
#include <tuple>

#include "cpu/list/halves.hpp"

namespace gpudec {

class PairMass {
 public:
  // A pair that costs `reference` weighs 1.
  void begin(const CodewordTest& test, Cost reference, double nats_per_unit) {
    test_ = test;
    reference_ = reference;
    nats_per_unit_ = nats_per_unit;
    mass_ = 0;
    count_ = 0;
  }

  double mass() const { return mass_; }
  int64_t count() const { return count_; }
  double weight(Cost cost) const { return std::exp(double(reference_ - cost) * nats_per_unit_); }

  void add(Halves late, Halves early, Cost limit) {
    if (are_few_pairs(late, early)) add_each(late, early, limit);
    else add_sorted(late, early, limit);
  }

  void release() { entries_.release(); }

 private:
  struct Entry {
    uint64_t syndrome;
    uint16_t state;
    Cost cost;
    int64_t count = 0;  // with `mass`, of this entry and the cheaper ones that fit as it does; 0 until summed
    double mass = 0;

    bool fits_as(const Entry& other) const { return syndrome == other.syndrome && state == other.state; }
    bool operator<(const Entry& other) const {
      return std::tie(syndrome, state, cost) < std::tie(other.syndrome, other.state, other.cost);
    }
  };

  void add_each(Halves late, Halves early, Cost limit) {
    for (const StoredHalf& one : late) {
      for (const StoredHalf& other : early) {
        if (one.cost + other.cost > limit || !test_.passes(one, other)) continue;
        mass_ += weight(one.cost + other.cost);
        count_++;
      }
    }
  }

  // The early halves that pass with a late one lie together once sorted, the cheapest first.
  void add_sorted(Halves late, Halves early, Cost limit) {
    const auto entry_of = [&](const StoredHalf& half, uint64_t target, Cost cost) {
      return Entry{(half.syndrome ^ target) & test_.syndrome_mask, uint16_t(half.outer_state & test_.state_mask), cost};
    };
    entries_.clear();
    for (const StoredHalf& half : early) entries_.push(entry_of(half, test_.syndrome, half.cost));
    std::sort(entries_.begin(), entries_.end());
    for (const StoredHalf& half : late) {
      const Entry dearest = entry_of(half, 0, limit - half.cost);
      Entry* const end = std::upper_bound(entries_.begin(), entries_.end(), dearest);
      if (end == entries_.begin() || !end[-1].fits_as(dearest)) continue;
      sum_up_to(end - 1);
      mass_ += weight(half.cost) * end[-1].mass;
      count_ += end[-1].count;
    }
  }

  // On demand, since with a long CRC hardly any half has a partner.
  void sum_up_to(Entry* last) {
    const auto has_cheaper = [&](const Entry* entry) { return entry != entries_.begin() && entry[-1].fits_as(*entry); };
    Entry* entry = last;
    while (!entry->count && has_cheaper(entry)) entry--;
    for (entry += entry->count > 0; entry <= last; entry++) {
      entry->count = 1 + (has_cheaper(entry) ? entry[-1].count : 0);
      entry->mass = std::exp(-double(entry->cost) * nats_per_unit_) + (has_cheaper(entry) ? entry[-1].mass : 0);
    }
  }

  CodewordTest test_{};
  Cost reference_ = 0;
  double nats_per_unit_ = 0;
  double mass_ = 0;
  int64_t count_ = 0;
  Scratch<Entry> entries_;
};

struct ListMasses {
  PairMass paths;
  PairMass codewords;
};

}  // namespace gpudec
