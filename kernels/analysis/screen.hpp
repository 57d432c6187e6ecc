// Counts, for each of many candidate CRCs, the paths that it fails to detect.
//
// Paths are gathered in batches. A block of candidates then meets the whole batch while its table of remainders lies in
// the L1 cache, one candidate to a vector lane.
#pragma once

#include <cstring>

#include "bit_trellis.hpp"
#include "polynomial.hpp"
#include "pulse.hpp"

namespace gpudec::analysis {

// `Syndrome` is an unsigned type that holds all check bits of a candidate.
template <class Syndrome>
class Screen {
 public:
  // `polynomials` is [candidate][rail]. Input bit i belongs to rail i mod `rails`.
  Screen(const uint32_t* polynomials, size_t candidates, uint32_t rails, uint32_t steps, Pulse& pulse)
      : missed_(candidates), polynomials_(polynomials), rails_(rails), steps_(steps), pulse_(pulse), table_(steps) {}

  void operator()(const Ones& ones) {
    batch_.push_back(uint32_t(ones.size()));
    batch_.insert(batch_.end(), ones.begin(), ones.end());
    ++paths_;
    if (batch_.size() > kBatch + 64 * size_t(steps_)) flush();
  }

  std::vector<uint64_t> finish() {
    flush();
    return std::move(missed_);
  }

 private:
  typedef Syndrome Vector __attribute__((vector_size(16)));
  static constexpr size_t kVectors = 8;
  static constexpr size_t kLanes = sizeof(Vector) / sizeof(Syndrome);
  static constexpr size_t kBlock = kVectors * kLanes;
  static constexpr size_t kBatch = 1 << 17;

  struct Row {
    Vector part[kVectors];
  };

  void flush() {
    for (size_t first = 0; first < missed_.size() && paths_; first += kBlock) {
      const size_t count = std::min(kBlock, missed_.size() - first);
      fill_table(first, count);
      if (count <= kLanes) {
        test<1>(first, count);
      } else {
        test<kVectors>(first, count);
      }
      pulse_.beat(batch_.size());
    }
    pulse_.done += double(paths_);
    paths_ = 0;
    batch_.clear();
  }

  // Spare lanes repeat the last candidate, so that they seldom show a zero.
  void fill_table(size_t first, size_t count) {
    for (size_t lane = 0; lane < kBlock; ++lane) {
      const uint32_t* candidate = polynomials_ + (first + std::min(lane, count - 1)) * rails_;
      uint64_t place = 1;  // of a rail's remainder within the syndrome
      for (uint32_t rail = 0; rail < rails_; ++rail) {
        PowersOfX powers(candidate[rail]);
        for (int64_t t = int64_t(steps_) - rails_ + rail; t >= 0; t -= rails_)
          table_[t].part[lane / kLanes][lane % kLanes] = Syndrome(powers.next() * place);
        place <<= degree_of(candidate[rail]);
      }
    }
  }

  template <size_t Vectors>
  void test(size_t first, size_t count) {
    const uint32_t* one = batch_.data();
    const uint32_t* last = one + batch_.size();
    while (one < last) {
      Vector sum[Vectors] = {};
      const uint32_t ones = *one++;
      for (const uint32_t* end = one + ones; one < end; ++one)
        for (size_t i = 0; i < Vectors; ++i) sum[i] ^= table_[*one].part[i];
      auto zero = sum[0] == 0;
      for (size_t i = 1; i < Vectors; ++i) zero |= sum[i] == 0;
      uint64_t halves[2];
      std::memcpy(halves, &zero, sizeof halves);
      if (halves[0] | halves[1]) {
        Syndrome lanes[Vectors * kLanes];
        for (size_t i = 0; i < Vectors; ++i) {
          const Vector part = sum[i];  // a copy, so that `sum` can stay in registers
          std::memcpy(lanes + i * kLanes, &part, sizeof part);
        }
        for (size_t lane = 0; lane < count; ++lane) missed_[first + lane] += lanes[lane] == 0;
      }
    }
  }

  std::vector<uint64_t> missed_;
  const uint32_t* polynomials_;
  const uint32_t rails_;
  const uint32_t steps_;
  Pulse& pulse_;
  std::vector<Row> table_;       // [input position]: what a 1 there adds to each candidate's syndrome
  std::vector<uint32_t> batch_;  // for each path, the number of its ones and then their positions
  size_t paths_ = 0;
};

}  // namespace gpudec::analysis
