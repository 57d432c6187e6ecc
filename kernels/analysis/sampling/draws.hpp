// The random numbers of one sample, which follow from its key alone.
#pragma once

#include <cstddef>
#include <cstdint>

namespace gpudec::analysis {

// SplitMix64, by Steele, Lea and Flood: a state of one word costs nothing to seed.
class Draws {
 public:
  explicit Draws(uint64_t key) : state_(key) {}

  // In [0, 1).
  double uniform() {
    constexpr int kSpareBits = 11;  // of the 64 drawn, beyond the 53 that a double holds
    state_ += 0x9E3779B97F4A7C15;
    uint64_t mixed = state_;
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9;
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EB;
    return double(int64_t((mixed ^ mixed >> 31) >> kSpareBits)) * 0x1p-53;
  }

  // An index in proportion to `shares`, which add up to 1. The last that is not 0 takes what rounding leaves over.
  size_t pick(const double* shares, size_t size) {
    double place = uniform();
    size_t picked = 0;
    for (size_t i = 0; i < size && place >= 0; place -= shares[i++])
      if (shares[i] > 0) picked = i;
    return picked;
  }

 private:
  uint64_t state_;
};

}  // namespace gpudec::analysis
