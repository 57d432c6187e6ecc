// Sliding normalised cross-correlation with a pattern of signs: c / sqrt(n e), where c sums the n values under the
// pattern with its signs, and e their squares. Each sum is formed anew from partial sums of its own window, so a huge
// value disturbs no window that does not hold it. Plain twin: `correlations` in tests/links/test_kernels.py.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <vector>

namespace gpudec::links {

struct Peak {
  int64_t offset;
  double correlation;
};

class Correlator {
 public:
  Correlator(const int8_t* pattern, size_t length, double threshold)
      : length_(length),
        row_(kTile + length + kSpare),
        least_(float(threshold * threshold * double(length))),
        rows_(kRows * row_) {
    for (size_t i = 0; i + 1 < length; i += 2) {
      const size_t row = pattern[i] == pattern[i + 1] ? kSums : kDifferences;
      (pattern[i] > 0 ? added_ : subtracted_).push_back(row * row_ + i);
    }
    if (length % 2) (pattern[length - 1] > 0 ? added_ : subtracted_).push_back(kValues * row_ + length - 1);
    for (size_t i = 0, level = kLevels; level--;)
      for (; i + (size_t(1) << level) <= length; i += size_t(1) << level)
        squares_.push_back((kSquares + level) * row_ + i);
  }

  // Appends the offsets in [first, stop) whose correlation reaches the threshold in size, unless a larger one lies
  // less than a pattern's length away. `values` must reach to the end of the last window.
  template <int kLanes, typename Value>
  [[gnu::always_inline]] void find(const Value* values, size_t first, size_t stop, std::vector<Peak>& peaks) {
    typedef float Floats __attribute__((vector_size(4 * kLanes), aligned(4), may_alias));
    typedef uint32_t Bits __attribute__((vector_size(4 * kLanes)));
    float* rows = rows_.data();
    for (; first < stop; first += kTile) {
      const size_t offsets = std::min(kTile, stop - first);
      fill(values + first, offsets + length_ - 1);
      for (size_t i = 0; i < offsets; i += kUnroll * kLanes) {
        Floats sums[kUnroll] = {}, energies[kUnroll] = {};
        for (size_t term : added_)
          for (int u = 0; u < kUnroll; u++) sums[u] += reinterpret_cast<const Floats*>(rows + term + i)[u];
        for (size_t term : subtracted_)
          for (int u = 0; u < kUnroll; u++) sums[u] -= reinterpret_cast<const Floats*>(rows + term + i)[u];
        for (size_t term : squares_)
          for (int u = 0; u < kUnroll; u++) energies[u] += reinterpret_cast<const Floats*>(rows + term + i)[u];
        Bits above = {};  // in the sign bits
        for (int u = 0; u < kUnroll; u++) above |= (Bits)(least_ * energies[u] - sums[u] * sums[u]);
        uint64_t words[kLanes / 2], any = 0;
        std::memcpy(words, &above, sizeof words);
        for (uint64_t word : words) any |= word;
        if (!(any & 0x8000000080000000)) continue;
        float c[kUnroll * kLanes], e[kUnroll * kLanes];
        std::memcpy(c, sums, sizeof c);
        std::memcpy(e, energies, sizeof e);
        for (size_t j = 0; j < std::min<size_t>(kUnroll * kLanes, offsets - i); j++)
          if (c[j] * c[j] > least_ * e[j] && e[j] > 0)
            keep({int64_t(first + i + j), c[j] / std::sqrt(double(e[j]) * double(length_))}, peaks);
      }
    }
  }

 private:
  static constexpr size_t kTile = 768;  // offsets at a time: the seven rows then fit a first-level cache of 32 kB
  static constexpr int kUnroll = 4;     // independent sums, which hide the latency of an addition
  static constexpr size_t kSpare = 16;  // so that a row's last sums stay inside it
  static constexpr size_t kLevels = 4;  // squares are summed in ones, twos, fours and eights
  static constexpr size_t kValues = 0, kSums = 1, kDifferences = 2, kSquares = 3, kRows = kSquares + kLevels;

  template <typename Value>
  [[gnu::always_inline]] void fill(const Value* __restrict values, size_t count) {
    float* __restrict x = &rows_[kValues * row_];
    float* __restrict sums = &rows_[kSums * row_];
    float* __restrict differences = &rows_[kDifferences * row_];
    float* __restrict squares = &rows_[kSquares * row_];
    for (size_t i = 0; i < count; i++) x[i] = float(values[i]);
    for (size_t i = 0; i < count; i++) {
      sums[i] = x[i] + x[i + 1];
      differences[i] = x[i] - x[i + 1];
      squares[i] = x[i] * x[i];
    }
    for (size_t half = 1; half < size_t(1) << (kLevels - 1); half *= 2, squares += row_)
      for (size_t i = 0; i < count; i++) squares[row_ + i] = squares[i] + squares[i + half];
  }

  void keep(Peak peak, std::vector<Peak>& peaks) const {
    if (peaks.empty() || peak.offset - peaks.back().offset >= int64_t(length_)) peaks.push_back(peak);
    else if (std::abs(peak.correlation) > std::abs(peaks.back().correlation)) peaks.back() = peak;
  }

  size_t length_, row_;
  float least_;
  std::vector<float> rows_;
  std::vector<size_t> added_, subtracted_, squares_;  // places in `rows_` of the terms of a window's sums
};

}  // namespace gpudec::links
