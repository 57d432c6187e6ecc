// Counts the paths that each candidate CRC misses by factoring them, in a time that does not grow with the candidates.
// A CRC misses a path exactly if it divides the path's input polynomial. Its plain twin is DividingScreen.
#pragma once

#include "analysis/crc_search/divisors.hpp"
#include "analysis/shifts.hpp"
#include "host/progress.hpp"

namespace gpudec::analysis {

class FactoringScreen {
 public:
  // `polynomials` rise, and have one degree and constant terms.
  FactoringScreen(const uint32_t* polynomials, size_t candidates, uint32_t steps, uint64_t* missed, Progress& progress)
      : degree_(degree_of(polynomials[0])),
        steps_(steps),
        divisors_(degree_),
        groups_(number_of(ShortPolynomial(polynomials[candidates - 1])) / kGroupSize + 1),
        missed_(missed),
        progress_(progress) {
    for (size_t candidate = candidates; candidate-- > 0;) {
      const size_t number = number_of(polynomials[candidate]);
      groups_[number / kGroupSize].add(number % kGroupSize, uint32_t(candidate));
    }
  }

  // Returns the copies that are too long to be factored, or none.
  const Copies& take(const Ones& ones, const Copies& copies) {
    rising_ = ones;
    if (!std::is_sorted(ones.begin(), ones.end())) std::sort(rising_.begin(), rising_.end());
    too_long_.clear();
    for (size_t moved = 0; moved < copies.size(); ++moved) {
      if (moved > 0) {
        rising_.erase(rising_.begin());
        rising_.push_back(ones[moved - 1] + steps_);
      }
      if (copies[moved] == 0) continue;
      if (rising_.back() - rising_.front() < Divisors::kMaxSpan) {
        factor(copies[moved]);
        continue;
      }
      too_long_.resize(moved);
      too_long_.push_back(copies[moved]);
    }
    return too_long_;
  }

 private:
  void factor(uint32_t copies) {
    divisors_.list(rising_, [&](ShortPolynomial divisor) {
      const size_t number = number_of(divisor);
      if (number / kGroupSize >= groups_.size()) return;
      const Group& group = groups_[number / kGroupSize];
      if (group.has(number % kGroupSize)) missed_[group.candidate(number % kGroupSize)] += copies;
    });
    progress_.tick(kOperationsPerPath);
    progress_.done += copies;
  }

  static constexpr size_t kGroupSize = 32;              // the bits of a word
  static constexpr uint64_t kOperationsPerPath = 1000;  // roughly; it only paces the polls

  // Which of 32 neighbouring polynomials are candidates, and the index of the first.
  class Group {
   public:
    void add(size_t member, uint32_t candidate) {
      present_ |= uint32_t(1) << member;
      first_ = candidate;
    }
    bool has(size_t member) const { return present_ >> member & 1; }
    size_t candidate(size_t member) const { return first_ + __builtin_popcount(present_ % (uint32_t(1) << member)); }

   private:
    uint32_t present_ = 0;
    uint32_t first_ = 0;
  };

  // Its place among the polynomials of this degree with a constant term.
  size_t number_of(ShortPolynomial polynomial) const { return (polynomial ^ monomial<ShortPolynomial>(degree_)) / 2; }

  const int degree_;
  const uint32_t steps_;
  Divisors divisors_;
  std::vector<Group> groups_;
  uint64_t* missed_;
  Progress& progress_;
  Ones rising_;
  Copies too_long_;
};

}  // namespace gpudec::analysis
