#include "cpu/list/pairing.hpp"

#include <numeric>

namespace gpudec {
namespace {

// The early halves that cost less than a late one has room for, and those that cost exactly as much.
struct Partners {
  Cost room;
  uint32_t cheaper;
  uint32_t tied;
};

constexpr size_t kKnownRooms = 251;  // a prime, since the buckets in use may be evenly spaced

int bits_for(uint64_t value) { return 64 - __builtin_clzll(value | 1); }

}  // namespace

void Pairing::begin(const CodewordTest& test, Cost limit) {
  test_ = test;
  limit_ = limit;
  masses_ = nullptr;
  is_counting_ = true;
  has_codeword_ = false;
  ceiling_.reset();
  cheaper_ = 0;
  earlier_ties_ = 0;
}

void Pairing::begin_weighing(Cost limit, ListMasses& masses) {
  begin({}, limit);
  masses_ = &masses;
}

void Pairing::begin_like(const Pairing& other) {
  begin(other.test_, other.limit_);
  is_counting_ = other.is_counting_;
}

void Pairing::begin_batch(size_t late_halves) {
  batch_size_ = late_halves;
  codeword_is_in_batch_ = false;
  std::fill_n(ties_.room_for(late_halves), late_halves, 0);
}

void Pairing::absorb(const Pairing& other) {
  cheaper_ += other.cheaper_;
  for (size_t i = 0; i < batch_size_; i++) ties_.data()[i] += other.ties_.data()[i];
  if (other.has_codeword_) offer(other.codeword_);
}

void Pairing::end_batch() {
  const size_t earlier = codeword_is_in_batch_ ? codeword_.late.number : has_codeword_ ? 0 : batch_size_;
  earlier_ties_ = std::accumulate(ties_.data(), ties_.data() + earlier, earlier_ties_);
}

void Pairing::release() {
  ties_.release();
  heads_.release();
  links_.release();
  costs_.release();
}

void Pairing::pair(Halves late, Halves early) {
  if (masses_) {
    masses_->paths.add(late, early, limit_);
    return masses_->codewords.add(late, early, limit_);
  }
  if (are_few_pairs(late, early)) return pair_each(late, early);
  search_by_hash(late, early);
  if (is_counting_) count_by_buckets(late, early);
}

void Pairing::offer(const Pair& codeword) {
  ceiling_ = std::min(codeword.cost(), ceiling_.value_or(codeword.cost()));
  if (codeword.cost() > limit_) return;
  const bool is_earlier = codeword_is_in_batch_ && codeword.late.number < codeword_.late.number;
  if (has_codeword_ && codeword.cost() == limit_ && !is_earlier) return;
  is_counting_ &= codeword.cost() == limit_;
  limit_ = codeword.cost();
  codeword_ = codeword;
  has_codeword_ = true;
  codeword_is_in_batch_ = true;
}

void Pairing::pair_each(Halves late, Halves early) {
  const CodewordTest test = test_;
  int64_t cheaper = 0;
  for (const StoredHalf& one : late) {
    const Cost room = limit_ - one.cost;
    int64_t ties = 0;
    for (const StoredHalf& other : early) {
      cheaper += other.cost < room;
      ties += other.cost == room;
      if (test.passes(one, other)) offer({one, other});
    }
    ties_.data()[one.number] += ties;
  }
  cheaper_ += cheaper;
}

void Pairing::count_by_buckets(Halves late, Halves early) {
  Cost most_room = 0;
  for (const StoredHalf& one : late) most_room = std::max(most_room, limit_ - one.cost);
  const int shift = std::max(bits_for(most_room) - bits_for(early.size()), 0);
  const size_t buckets = (most_room >> shift) + 1;
  // Halves that are too dear for every partner share one more bucket. Bucket b starts at starts[b] once it is filled.
  const auto bucket_of = [&](Cost cost) { return std::min<size_t>(cost >> shift, buckets); };
  uint32_t* const starts = heads_.room_for(buckets + 1);
  Cost* const costs = costs_.room_for(early.size());
  std::fill_n(starts, buckets + 1, 0);
  for (const StoredHalf& other : early) starts[bucket_of(other.cost)]++;
  std::partial_sum(starts, starts + buckets + 1, starts);
  for (const StoredHalf& other : early) costs[--starts[bucket_of(other.cost)]] = other.cost;

  const auto count_within = [&](Cost room) {
    const uint32_t* bucket = starts + bucket_of(room);
    Partners partners{room, bucket[0], 0};
    for (uint32_t i = bucket[0]; i < bucket[1]; i++) {
      partners.cheaper += costs[i] < room;
      partners.tied += costs[i] == room;
    }
    return partners;
  };
  // With whole numbers as input a bucket can hold a great many equal costs, and the same rooms come again and again.
  Partners known[kKnownRooms];
  const bool remembers = early.size() > kKnownRooms;
  if (remembers) std::fill_n(known, kKnownRooms, Partners{-1, 0, 0});
  int64_t cheaper = 0;
  for (const StoredHalf& one : late) {
    const Cost room = limit_ - one.cost;
    if (room < 0) continue;
    Partners& partners = known[bucket_of(room) % kKnownRooms];
    if (!remembers || partners.room != room) partners = count_within(room);
    cheaper += partners.cheaper;
    ties_.data()[one.number] += partners.tied;
  }
  cheaper_ += cheaper;
}

void Pairing::search_by_hash(Halves late, Halves early) {
  constexpr uint64_t kGoldenRatio = 0x9E3779B97F4A7C15u;
  constexpr uint64_t kStateFactor = 0xC2B2AE3D27D4EB4Fu;
  constexpr int kSpareBits = 2;  // most probes should meet an empty slot
  constexpr uint32_t kEmpty = ~0u;
  const CodewordTest test = test_;
  const bool indexes_late = late.size() < early.size();
  const Halves indexed = indexes_late ? late : early;
  const int bits = bits_for(indexed.size()) + kSpareBits;
  const auto slot_of = [&](const StoredHalf& half, uint64_t target) {
    const uint64_t state = kStateFactor * (half.outer_state & test.state_mask);
    return ((((half.syndrome ^ target) & test.syndrome_mask) ^ state) * kGoldenRatio) >> (64 - bits);
  };
  uint32_t* const heads = heads_.room_for(size_t(1) << bits);
  uint32_t* const links = links_.room_for(indexed.size());
  std::fill_n(heads, size_t(1) << bits, kEmpty);
  for (uint32_t i = 0; i < indexed.size(); i++) {
    uint32_t& head = heads[slot_of(indexed.first[i], test.syndrome)];
    links[i] = head;
    head = i;
  }
  for (const StoredHalf& probe : indexes_late ? early : late) {
    for (uint32_t i = heads[slot_of(probe, 0)]; i != kEmpty; i = links[i]) {
      const StoredHalf& match = indexed.first[i];
      if (test.passes(probe, match)) offer(indexes_late ? Pair{match, probe} : Pair{probe, match});
    }
  }
}

}  // namespace gpudec
