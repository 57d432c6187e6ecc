// Counts, for each of many candidate CRCs, the paths that it fails to detect, by dividing each by each.
//
// Paths are gathered in batches. A block of candidates then meets the whole batch while its table of remainders lies in
// the L1 cache, one candidate to a vector lane. A remainder is linear in the input bits, so it is the XOR of the
// table's rows at the path's ones. Its plain twin is Checks::pass.
#pragma once

#include <cstring>

#include "analysis/polynomial.hpp"
#include "analysis/shifts.hpp"
#include "host/progress.hpp"

namespace gpudec::analysis {

// `Syndrome` is an unsigned type that holds all check bits of a candidate.
template <class Syndrome>
class DividingScreen {
 public:
  // `polynomials` is [candidate][rail]. Input bit i belongs to rail i mod `rails`.
  DividingScreen(const uint32_t* polynomials, size_t candidates, uint32_t rails, const BitTrellis& trellis,
                 uint64_t* missed, Progress& progress)
      : missed_(missed),
        polynomials_(polynomials),
        candidates_(candidates),
        rails_(rails),
        steps_(trellis.steps),
        progress_(progress),
        table_(trellis.tail_biting ? 2 * steps_ : steps_) {}

  void take(const Ones& ones, const Copies& copies) {
    sizes_.push_back({uint32_t(ones.size()), uint32_t(copies.size())});
    numbers_.insert(numbers_.end(), ones.begin(), ones.end());
    numbers_.insert(numbers_.end(), copies.begin(), copies.end());
    for (uint32_t count : copies) paths_ += count;
    if (numbers_.size() > kBatch + kBatchPerStep * size_t(steps_)) flush();
  }

  void finish() { flush(); }

 private:
  typedef Syndrome Vector __attribute__((vector_size(16)));
  static constexpr size_t kVectors = 8;  // half of the 16 registers of SSE2
  static constexpr size_t kLanes = sizeof(Vector) / sizeof(Syndrome);
  static constexpr size_t kBlock = kVectors * kLanes;
  // A batch fits the L2 cache, and is long enough to pay for filling a table. Judgements that affect only speed.
  static constexpr size_t kBatch = 1 << 17;
  static constexpr size_t kBatchPerStep = 256;

  struct Row {
    Vector part[kVectors];
  };

  struct Sizes {
    uint32_t ones;
    uint32_t copies;
  };

  void flush() {
    for (size_t first = 0; first < candidates_ && !sizes_.empty(); first += kBlock) {
      const size_t count = std::min(kBlock, candidates_ - first);
      fill_table(first, count);
      if (count <= kLanes) {
        test<1>(first, count);
      } else {
        test<kVectors>(first, count);
      }
      progress_.tick(numbers_.size());
    }
    progress_.done += double(paths_);
    paths_ = 0;
    sizes_.clear();
    numbers_.clear();
  }

  // Spare lanes repeat the last candidate, so that they seldom show a zero.
  void fill_table(size_t first, size_t count) {
    std::fill(table_.begin(), table_.end(), Row{});
    Syndrome places[kBlock];  // of a rail's remainder within the syndrome
    std::fill_n(places, kBlock, 1);
    for (uint32_t rail = 0; rail < rails_; ++rail) {
      // Each lane keeps its remainder in its place, and reduces it as its highest coefficient is about to leave.
      Row power;
      Row highest;
      Row lower_terms;
      for (size_t lane = 0; lane < kBlock; ++lane) {
        const uint32_t polynomial = polynomials_[(first + std::min(lane, count - 1)) * rails_ + rail];
        const auto leading = monomial<ShortPolynomial>(degree_of(polynomial));
        power.part[lane / kLanes][lane % kLanes] = leading > 1 ? places[lane] : 0;
        highest.part[lane / kLanes][lane % kLanes] = Syndrome(leading / 2 * places[lane]);
        lower_terms.part[lane / kLanes][lane % kLanes] = Syndrome((polynomial ^ leading) * places[lane]);
        places[lane] = Syndrome(places[lane] * leading);
      }
      for (int64_t t = int64_t(table_.size()) - rails_ + rail; t >= 0; t -= rails_)
        for (size_t i = 0; i < kVectors; ++i) {
          table_[t].part[i] |= power.part[i];
          const Vector leaving = power.part[i] & highest.part[i];
          power.part[i] = 2 * (power.part[i] ^ leaving) ^ (lower_terms.part[i] & Vector(leaving != 0));
        }
    }
    for (size_t t = steps_; t < table_.size(); ++t)
      for (size_t i = 0; i < kVectors; ++i) table_[t].part[i] ^= table_[t - steps_].part[i];
  }

  template <size_t Vectors>
  void test(size_t first, size_t count) {
    const uint32_t* ones = numbers_.data();
    for (const Sizes sizes : sizes_) {
      const uint32_t* copies = ones + sizes.ones;
      Vector zero = {};
      for_each_copy<Vectors>(ones, sizes, [&](uint32_t, size_t, Vector syndromes) { zero |= Vector(syndromes == 0); });
      if (any(zero))
        for_each_copy<Vectors>(ones, sizes, [&](uint32_t moved, size_t part, Vector syndromes) {
          if (!any(Vector(syndromes == 0))) return;
          for (size_t lane = 0; lane < kLanes && part * kLanes + lane < count; ++lane)
            missed_[first + part * kLanes + lane] += syndromes[lane] == 0 ? copies[moved] : 0;
        });
      ones = copies + sizes.copies;
    }
  }

  // Each further 1 that goes round the end changes the syndromes by one row of the table.
  template <size_t Vectors, class Visit>
  void for_each_copy(const uint32_t* ones, Sizes sizes, Visit&& visit) const {
    Vector sum[Vectors] = {};
    for (uint32_t one = 0; one < sizes.ones; ++one)
      for (size_t i = 0; i < Vectors; ++i) sum[i] ^= table_[ones[one]].part[i];
    for (uint32_t moved = 0;; ++moved) {
#pragma GCC unroll 8
      for (size_t i = 0; i < Vectors; ++i) visit(moved, i, sum[i]);
      if (moved + 1 == sizes.copies) return;
      for (size_t i = 0; i < Vectors; ++i) sum[i] ^= table_[steps_ + ones[moved]].part[i];
    }
  }

  static bool any(Vector flags) {
    uint64_t words[2];
    std::memcpy(words, &flags, sizeof words);
    return words[0] | words[1];
  }

  uint64_t* missed_;
  const uint32_t* polynomials_;
  const size_t candidates_;
  const uint32_t rails_;
  const uint32_t steps_;
  Progress& progress_;
  // [input position]: what a 1 there adds to each candidate's syndrome; then, on a circle, what its going round changes
  std::vector<Row> table_;
  std::vector<Sizes> sizes_;       // [path of the batch]
  std::vector<uint32_t> numbers_;  // for each path, its ones and then its copies
  size_t paths_ = 0;
};

}  // namespace gpudec::analysis
