// A sign-randomisation test of a word against received values: the chance that the same sizes with independent random
// signs give the word a path metric as small as its own. It is the Chernoff bound with the saddlepoint prefactor of
// Bahadur and Rao. The sizes are rounded without a look at their signs, so the test holds for any symmetric noise.
// Plain twin: the exact convolution in tests/links/test_kernels.py.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

namespace gpudec::links {

// How often each product of a value and its bit's sign occurs, indexed as a byte.
struct Agreements {
  uint32_t counts[2][256] = {};  // two tables, so that equal neighbours do not wait for each other

  [[gnu::always_inline]] void add(const int8_t* values, const uint8_t* bits, size_t count) {
    constexpr size_t kPiece = 256;
    uint8_t products[kPiece + 1];
    for (size_t first = 0; first < count; first += kPiece) {
      const size_t size = std::min(kPiece, count - first);
      for (size_t i = 0; i < size; i++) products[i] = uint8_t(bits[first + i] ? -values[first + i] : values[first + i]);
      products[size] = 0;
      for (size_t i = 0; i < size; i += 2) counts[0][products[i]]++, counts[1][products[i + 1]]++;
    }
  }

  uint32_t of(int product) const { return counts[0][uint8_t(product)] + counts[1][uint8_t(product)]; }
};

struct Significance {
  double evidence;  // minus the logarithm of the chance
  double scale;     // the factor that makes the values LLRs under which the word's path metric is the expected one
};

inline Significance significance(const Agreements& agreements) {
  constexpr int kLevels = 32;     // sizes are halved until their mean is 4 to 8, which leaves room for four times that
  constexpr int kMostSteps = 30;  // of Newton's method. It takes about four, and the bound holds wherever it stops.
  int64_t count = 0, total = 0;
  for (int size = 1; size < 128; size++) {
    const int64_t both = agreements.of(size) + agreements.of(-size);
    count += both, total += both * size;
  }
  int shift = 0;
  while (total > count * (8 << shift)) shift++;
  double sizes[kLevels] = {}, sum = 0, squares = 0, observed = 0;
  int top = 0;  // the highest level that occurs
  for (int level = 1, size = 1; level < kLevels && size < 128; level++) {
    const int stop = level == kLevels - 1 ? 128 : std::min(((2 * level + 1) << shift) / 2 + (shift == 0), 128);
    uint32_t right = 0, wrong = 0;
    for (; size < stop; size++) right += agreements.of(size), wrong += agreements.of(-size);
    sizes[level] = right + wrong;
    observed += level * double(wrong), sum += sizes[level] * level, squares += sizes[level] * level * level;
    if (right + wrong) top = level;
  }
  // Half a typical value is added, so that a word with no contradiction still has a finite scale.
  const double target = observed + sum / double(2 * std::max<int64_t>(count, 1));
  if (2 * target >= sum) return {0, 0};
  double tilt = (2 * sum - 4 * target) / squares, variance = 0;
  for (int step = 0; step < kMostSteps; step++) {
    const double ratio = std::exp(-tilt);
    double mean = 0, power = 1;
    variance = 0;
    for (int level = 1; level <= top; level++) {
      power *= ratio;
      const double chance = power / (1 + power), weight = sizes[level] * level * chance;
      mean += weight, variance += weight * level * (1 - chance);
    }
    const double change = std::log(mean / target) * mean / variance;
    if (!(std::abs(change) > 0.01 * tilt)) break;
    tilt = std::max(tilt + change, tilt / 2);
  }
  const double ratio = std::exp(-tilt);
  double evidence = double(count) * std::log(2.0) - tilt * observed, power = 1;
  for (int level = 1; level <= top; level++) {
    power *= ratio;
    if (sizes[level] > 0) evidence -= sizes[level] * std::log1p(power);
  }
  // Hard values all lie on one level, so the step of the lattice is taken as the smallest level that occurs.
  const auto step = std::find_if(sizes + 1, sizes + kLevels, [](double n) { return n > 0; }) - sizes;
  const double prefactor = -std::expm1(-tilt * double(step)) / double(step) * std::sqrt(2 * M_PI * variance);
  return {evidence + std::log(std::max(prefactor, 1.0)), tilt / (1 << shift)};
}

}  // namespace gpudec::links
