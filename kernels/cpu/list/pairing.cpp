#include "cpu/list/pairing.hpp"

#include <numeric>

namespace gpudec {
namespace {

// The forward paths whose metric is below a backward one's slack, and those whose metric equals it.
struct Partners {
  PathMetric slack;
  uint32_t better;
  uint32_t tied;
};

constexpr size_t kKnownSlacks = 251;  // a prime, since the buckets in use may be evenly spaced

int bits_for(uint64_t value) { return 64 - __builtin_clzll(value | 1); }

}  // namespace

void Pairing::begin(const CodewordTest& test, PathMetric limit) {
  test_ = test;
  limit_ = limit;
  listed_sums_ = nullptr;
  is_counting_ = true;
  has_codeword_ = false;
  ceiling_.reset();
  better_ = 0;
  earlier_ties_ = 0;
}

void Pairing::begin_summing(PathMetric limit, ListLikelihoods& sums) {
  begin({}, limit);
  listed_sums_ = &sums;
}

void Pairing::begin_like(const Pairing& other) {
  begin(other.test_, other.limit_);
  is_counting_ = other.is_counting_;
}

void Pairing::begin_batch(size_t backward_paths) {
  batch_size_ = backward_paths;
  codeword_is_in_batch_ = false;
  std::fill_n(ties_.space_for(backward_paths), backward_paths, 0);
}

void Pairing::absorb(const Pairing& other) {
  better_ += other.better_;
  for (size_t i = 0; i < batch_size_; i++) ties_.data()[i] += other.ties_.data()[i];
  if (other.has_codeword_) offer(other.codeword_);
}

void Pairing::end_batch() {
  const size_t earlier = codeword_is_in_batch_ ? codeword_.backward.number : has_codeword_ ? 0 : batch_size_;
  earlier_ties_ = std::accumulate(ties_.data(), ties_.data() + earlier, earlier_ties_);
}

void Pairing::release() {
  ties_.release();
  heads_.release();
  links_.release();
  metrics_.release();
}

void Pairing::pair(PartialPaths backward, PartialPaths forward) {
  if (listed_sums_) {
    listed_sums_->paths.add(backward, forward, limit_);
    return listed_sums_->codewords.add(backward, forward, limit_);
  }
  if (are_few_pairs(backward, forward)) return pair_each(backward, forward);
  search_by_hash(backward, forward);
  if (is_counting_) count_by_buckets(backward, forward);
}

void Pairing::offer(const Pair& codeword) {
  ceiling_ = std::min(codeword.metric(), ceiling_.value_or(codeword.metric()));
  if (codeword.metric() > limit_) return;
  const bool is_earlier = codeword_is_in_batch_ && codeword.backward.number < codeword_.backward.number;
  if (has_codeword_ && codeword.metric() == limit_ && !is_earlier) return;
  is_counting_ &= codeword.metric() == limit_;
  limit_ = codeword.metric();
  codeword_ = codeword;
  has_codeword_ = true;
  codeword_is_in_batch_ = true;
}

void Pairing::pair_each(PartialPaths backward, PartialPaths forward) {
  const CodewordTest test = test_;
  int64_t better = 0;
  for (const StoredPath& one : backward) {
    const PathMetric slack = limit_ - one.metric;
    int64_t ties = 0;
    for (const StoredPath& other : forward) {
      better += other.metric < slack;
      ties += other.metric == slack;
      if (test.passes(one, other)) offer({one, other});
    }
    ties_.data()[one.number] += ties;
  }
  better_ += better;
}

void Pairing::count_by_buckets(PartialPaths backward, PartialPaths forward) {
  PathMetric most_slack = 0;
  for (const StoredPath& one : backward) most_slack = std::max(most_slack, limit_ - one.metric);
  const int shift = std::max(bits_for(most_slack) - bits_for(forward.size()), 0);
  const size_t buckets = (most_slack >> shift) + 1;
  // Paths beyond every partner's slack share one more bucket. Bucket b starts at starts[b] once it is filled.
  const auto bucket_of = [&](PathMetric metric) { return std::min<size_t>(metric >> shift, buckets); };
  uint32_t* const starts = heads_.space_for(buckets + 1);
  PathMetric* const metrics = metrics_.space_for(forward.size());
  std::fill_n(starts, buckets + 1, 0);
  for (const StoredPath& other : forward) starts[bucket_of(other.metric)]++;
  std::partial_sum(starts, starts + buckets + 1, starts);
  for (const StoredPath& other : forward) metrics[--starts[bucket_of(other.metric)]] = other.metric;

  const auto count_within = [&](PathMetric slack) {
    const uint32_t* bucket = starts + bucket_of(slack);
    Partners partners{slack, bucket[0], 0};
    for (uint32_t i = bucket[0]; i < bucket[1]; i++) {
      partners.better += metrics[i] < slack;
      partners.tied += metrics[i] == slack;
    }
    return partners;
  };
  // With whole numbers as input a bucket can hold a great many equal metrics, and the same slacks come again and again.
  Partners known[kKnownSlacks];
  const bool remembers = forward.size() > kKnownSlacks;
  if (remembers) std::fill_n(known, kKnownSlacks, Partners{-1, 0, 0});
  int64_t better = 0;
  for (const StoredPath& one : backward) {
    const PathMetric slack = limit_ - one.metric;
    if (slack < 0) continue;
    Partners& partners = known[bucket_of(slack) % kKnownSlacks];
    if (!remembers || partners.slack != slack) partners = count_within(slack);
    better += partners.better;
    ties_.data()[one.number] += partners.tied;
  }
  better_ += better;
}

void Pairing::search_by_hash(PartialPaths backward, PartialPaths forward) {
  constexpr uint64_t kGoldenRatio = 0x9E3779B97F4A7C15u;  // Knuth's multiplicative hashing
  constexpr uint64_t kStateFactor = 0xC2B2AE3D27D4EB4Fu;  // any other large odd number would do
  constexpr int kSpareBits = 2;                           // most probes should meet an empty slot
  constexpr uint32_t kEmpty = ~0u;
  const CodewordTest test = test_;
  const bool indexes_backward = backward.size() < forward.size();
  const PartialPaths indexed = indexes_backward ? backward : forward;
  const int bits = bits_for(indexed.size()) + kSpareBits;
  const auto slot_of = [&](const StoredPath& partial, uint64_t target) {
    const uint64_t state = kStateFactor * (partial.outer_state & test.state_mask);
    return ((((partial.syndrome ^ target) & test.syndrome_mask) ^ state) * kGoldenRatio) >> (64 - bits);
  };
  uint32_t* const heads = heads_.space_for(size_t(1) << bits);
  uint32_t* const links = links_.space_for(indexed.size());
  std::fill_n(heads, size_t(1) << bits, kEmpty);
  for (uint32_t i = 0; i < indexed.size(); i++) {
    uint32_t& head = heads[slot_of(indexed.first[i], test.syndrome)];
    links[i] = head;
    head = i;
  }
  for (const StoredPath& probe : indexes_backward ? forward : backward) {
    for (uint32_t i = heads[slot_of(probe, 0)]; i != kEmpty; i = links[i]) {
      const StoredPath& match = indexed.first[i];
      if (test.passes(probe, match)) offer(indexes_backward ? Pair{match, probe} : Pair{probe, match});
    }
  }
}

}  // namespace gpudec
