// Partial paths as they are stored for pairing, and what makes a pair a codeword.
#pragma once

#include <vector>

#include "cpu/buffers.hpp"
#include "cpu/list/branch_values.hpp"

namespace gpudec {

// A backward path's metric includes the survivor from its middle state to the start. A forward path's is what it adds.
struct StoredPath {
  PathMetric metric;
  uint64_t syndrome;
  uint32_t number;  // a backward path's place in the order of the search
  uint32_t middle;  // its edge, in the subtrellis of the moment
  uint16_t middle_state;
  uint16_t outer_state;  // the end state of a backward path, and the start state of a forward one
};

struct PartialPaths {
  const StoredPath* first;
  const StoredPath* last;

  const StoredPath* begin() const { return first; }
  const StoredPath* end() const { return last; }
  size_t size() const { return last - first; }
};

// Whether trying every pair is quicker than building tables, by a judgement that affects only the speed.
inline bool are_few_pairs(PartialPaths backward, PartialPaths forward) {
  constexpr size_t kPairsPerPath = 4;
  return backward.size() * forward.size() <= kPairsPerPath * (backward.size() + forward.size());
}

// What makes a path a codeword.
struct CodewordTest {
  uint64_t syndrome_mask;
  uint64_t syndrome;
  uint16_t state_mask;  // all ones if its start state must be its end state

  static uint16_t mask_if(bool must_be_tail_biting) { return must_be_tail_biting ? uint16_t(~0u) : 0; }

  bool passes(uint64_t path_syndrome, bool is_tail_biting) const {
    return ((path_syndrome ^ syndrome) & syndrome_mask) == 0 && (is_tail_biting || !state_mask);
  }

  bool passes(const StoredPath& backward, const StoredPath& forward) const {
    const uint64_t wrong_bits = (backward.syndrome ^ forward.syndrome ^ syndrome) & syndrome_mask;
    return (wrong_bits | ((backward.outer_state ^ forward.outer_state) & state_mask)) == 0;
  }
};

struct Pair {
  StoredPath backward;
  StoredPath forward;

  PathMetric metric() const { return backward.metric + forward.metric; }
};

// Sorts partial paths by a small key and keeps their order otherwise, in a time that unused keys do not add to.
class PathSorter {
 public:
  // The keys in use and their groups are valid until the next call.
  template <class KeyOf>
  void sort(PartialPaths partials, size_t keys, KeyOf key_of) {
    for (const uint32_t key : keys_) places_[key] = {};
    keys_.clear();
    if (places_.size() < keys) places_.resize(keys);
    for (const StoredPath& partial : partials) keys_.push_if(places_[key_of(partial)].end++ == 0, key_of(partial));
    uint32_t first = 0;
    for (const uint32_t key : keys_) {
      const uint32_t size = places_[key].end;
      places_[key] = {first, first};
      first += size;
    }
    StoredPath* const sorted = sorted_.space_for(partials.size());
    for (const StoredPath& partial : partials) sorted[places_[key_of(partial)].end++] = partial;
  }

  const Scratch<uint32_t>& keys() const { return keys_; }
  PartialPaths group(uint32_t key) const {
    return {sorted_.data() + places_[key].first, sorted_.data() + places_[key].end};
  }
  void release() { sorted_.release(); }

 private:
  struct Places {
    uint32_t first;
    uint32_t end;
  };

  std::vector<Places> places_;  // [key]
  Scratch<uint32_t> keys_;
  Scratch<StoredPath> sorted_;
};

}  // namespace gpudec
