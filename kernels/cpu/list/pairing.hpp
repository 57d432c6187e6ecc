// Counts the pairs of a late and an early half that stay within a cost limit, and finds the first that is a codeword.
//
// A list of R paths has only about R^0.7 halves. Counting sorts the early ones into buckets of cost, and the search
// hashes their syndromes, so the pairs themselves are never made.
#pragma once

#include <optional>
#include <vector>

#include "cpu/buffers.hpp"
#include "cpu/list/branch_values.hpp"

namespace gpudec {

// A late half's cost includes the survivor from its middle state to the start. An early half's is what it adds to that.
struct StoredHalf {
  Cost cost;
  uint64_t syndrome;
  uint32_t number;  // a late half's place in the order of the walk
  uint32_t middle;  // its edge, in the subtrellis of the moment
  uint16_t middle_state;
  uint16_t outer_state;  // the end state of a late half, and the start state of an early one
};

struct Halves {
  const StoredHalf* first;
  const StoredHalf* last;

  const StoredHalf* begin() const { return first; }
  const StoredHalf* end() const { return last; }
  size_t size() const { return last - first; }
};

// What makes a path a codeword.
struct CodewordTest {
  uint64_t syndrome_mask;
  uint64_t syndrome;
  uint16_t state_mask;  // all ones if its start state must be its end state

  static uint16_t mask_if(bool must_bite) { return must_bite ? uint16_t(~0u) : 0; }

  bool passes(uint64_t path_syndrome, bool bites) const {
    return ((path_syndrome ^ syndrome) & syndrome_mask) == 0 && (bites || !state_mask);
  }

  bool passes(const StoredHalf& late, const StoredHalf& early) const {
    const uint64_t wrong_bits = (late.syndrome ^ early.syndrome ^ syndrome) & syndrome_mask;
    return (wrong_bits | ((late.outer_state ^ early.outer_state) & state_mask)) == 0;
  }
};

struct Pair {
  StoredHalf late;
  StoredHalf early;

  Cost cost() const { return late.cost + early.cost; }
};

// Sorts halves by a small key and keeps their order otherwise, at a cost that does not grow with the number of keys.
class HalfSorter {
 public:
  // The keys in use and their groups are valid until the next call.
  template <class KeyOf>
  void sort(Halves halves, size_t keys, KeyOf key_of) {
    for (const uint32_t key : keys_) places_[key] = {};
    keys_.clear();
    if (places_.size() < keys) places_.resize(keys);
    for (const StoredHalf& half : halves) keys_.push_if(places_[key_of(half)].end++ == 0, key_of(half));
    uint32_t first = 0;
    for (const uint32_t key : keys_) {
      const uint32_t size = places_[key].end;
      places_[key] = {first, first};
      first += size;
    }
    StoredHalf* const sorted = sorted_.room_for(halves.size());
    for (const StoredHalf& half : halves) sorted[places_[key_of(half)].end++] = half;
  }

  const Scratch<uint32_t>& keys() const { return keys_; }
  Halves group(uint32_t key) const { return {sorted_.data() + places_[key].first, sorted_.data() + places_[key].end}; }
  void release() { sorted_.release(); }

 private:
  struct Places {
    uint32_t first;
    uint32_t end;
  };

  std::vector<Places> places_;  // [key]
  Scratch<uint32_t> keys_;
  Scratch<StoredHalf> sorted_;
};

class Pairing {
 public:
  void begin(const CodewordTest& test, Cost limit);
  void begin_like(const Pairing& other);
  // A batch of late halves is numbered from 0. Batches come in the order of the walk.
  void begin_batch(size_t late_halves);
  void pair(Halves late, Halves early);
  // Takes over what another has found among other halves of the same batch.
  void absorb(const Pairing& other);
  void end_batch();
  void release();

  // A codeword below the limit lowers it, and the counts then mean nothing.
  Cost limit() const { return limit_; }
  bool has_codeword() const { return has_codeword_; }
  // The least cost of the codewords that were met on the way, within the limit or not.
  std::optional<Cost> ceiling() const { return ceiling_; }
  const Pair& codeword() const { return codeword_; }
  // The pairs within the limit. With a codeword, of those at the limit only the ones with an earlier late half.
  int64_t count() const { return cheaper_ + earlier_ties_; }

 private:
  void pair_each(Halves late, Halves early);
  void count_by_buckets(Halves late, Halves early);
  void search_by_hash(Halves late, Halves early);
  void offer(const Pair& codeword);

  CodewordTest test_{};
  Cost limit_ = 0;
  bool is_counting_ = false;
  bool has_codeword_ = false;
  bool codeword_is_in_batch_ = false;
  Pair codeword_{};
  std::optional<Cost> ceiling_;
  int64_t cheaper_ = 0;
  int64_t earlier_ties_ = 0;
  size_t batch_size_ = 0;
  Scratch<int64_t> ties_;  // [late half]: its pairs that cost exactly the limit
  Scratch<uint32_t> heads_;
  Scratch<uint32_t> links_;
  Scratch<Cost> costs_;
};

}  // namespace gpudec
