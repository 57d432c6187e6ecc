// Halves of paths as they are stored for pairing, and what makes a pair a codeword.
#pragma once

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

// Whether trying every pair is quicker than building tables.
inline bool are_few_pairs(Halves late, Halves early) {
  constexpr size_t kPairsPerHalf = 4;
  return late.size() * early.size() <= kPairsPerHalf * (late.size() + early.size());
}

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

}  // namespace gpudec
