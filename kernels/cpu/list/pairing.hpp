// Counts the pairs of a late and an early half that stay within a cost limit, and finds the first that is a codeword.
//
// A list of R paths has only about R^0.7 halves. Counting sorts the early ones into buckets of cost, and the search
// hashes their syndromes, so the pairs themselves are never made.
#pragma once

#include <optional>

#include "cpu/list/pair_mass.hpp"

namespace gpudec {

class Pairing {
 public:
  void begin(const CodewordTest& test, Cost limit);
  // A round that only adds the pairs within the limit to `masses`.
  void begin_weighing(Cost limit, ListMasses& masses);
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
  ListMasses* masses_ = nullptr;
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
