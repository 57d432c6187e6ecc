// Counts the pairs of a backward and a forward partial path within a limit, and finds the first that is a codeword.
//
// A list of R paths has only about R^0.7 partial paths. Counting sorts the forward ones into buckets of metrics, and
// the search hashes their syndromes, so the pairs themselves are never made. `pair_each` is the plain twin of both.
#pragma once

#include <optional>

#include "cpu/confidence/pair_likelihood.hpp"

namespace gpudec {

class Pairing {
 public:
  void begin(const CodewordTest& test, PathMetric limit);
  // A round that only adds the pairs within the limit to `sums`.
  void begin_summing(PathMetric limit, ListLikelihoods& sums);
  void begin_like(const Pairing& other);
  // A batch of backward paths is numbered from 0. Batches come in the order of the search.
  void begin_batch(size_t backward_paths);
  void pair(PartialPaths backward, PartialPaths forward);
  // Takes over what another has found among other partial paths of the same batch.
  void absorb(const Pairing& other);
  void end_batch();
  void release();

  // A codeword below the limit lowers it, and the counts then mean nothing.
  PathMetric limit() const { return limit_; }
  bool has_codeword() const { return has_codeword_; }
  // The least metric of the codewords that were met on the way, within the limit or not.
  std::optional<PathMetric> ceiling() const { return ceiling_; }
  const Pair& codeword() const { return codeword_; }
  // The pairs within the limit. With a codeword, of those at the limit only the ones with an earlier backward path.
  int64_t count() const { return better_ + earlier_ties_; }

 private:
  void pair_each(PartialPaths backward, PartialPaths forward);
  void count_by_buckets(PartialPaths backward, PartialPaths forward);
  void search_by_hash(PartialPaths backward, PartialPaths forward);
  void offer(const Pair& codeword);

  CodewordTest test_{};
  PathMetric limit_ = 0;
  ListLikelihoods* listed_sums_ = nullptr;
  bool is_counting_ = false;
  bool has_codeword_ = false;
  bool codeword_is_in_batch_ = false;
  Pair codeword_{};
  std::optional<PathMetric> ceiling_;
  int64_t better_ = 0;
  int64_t earlier_ties_ = 0;
  size_t batch_size_ = 0;
  Scratch<int64_t> ties_;  // [backward path]: its pairs whose metric is exactly the limit
  Scratch<uint32_t> heads_;
  Scratch<uint32_t> links_;
  Scratch<PathMetric> metrics_;
};

}  // namespace gpudec
