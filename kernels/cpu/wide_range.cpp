#include "cpu/wide_range.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace gpudec {
namespace {

template <class T>
void read_values(const char* row, int length, double* values) {
  for (int i = 0; i < length; i++) {
    T value;
    std::memcpy(&value, row + i * sizeof(T), sizeof(T));
    values[i] = value;
  }
}

}  // namespace

void read_row(const SoftRows& rows, uint64_t frame, int length, double* values) {
  const auto read = rows.type == SoftType::int8      ? read_values<int8_t>
                    : rows.type == SoftType::float32 ? read_values<float>
                                                     : read_values<double>;
  read(rows.row(frame), length, values);
}

bool quantize_wide(const EncoderTables& code, const SoftRows& rows, uint64_t frame, int64_t* llr, int stride) {
  std::vector<double> values(code.block_length);
  read_row(rows, frame, code.block_length, values.data());
  std::vector<std::pair<double, int>> by_size;
  for (int i = 0; i < code.block_length; i++) {
    if (std::isnan(values[i])) throw NotANumber();
    if (values[i] != 0) by_size.emplace_back(std::abs(values[i]), i);
    llr[size_t(i) * stride] = 0;
  }
  std::sort(by_size.begin(), by_size.end());

  // A value above the sum of all smaller ones outvotes them whatever its size. So a wide gap, such as that below the
  // infinite or huge LLRs of known bits, can shrink, which keeps the precision for the values beneath it.
  constexpr int kWidestGap = 10;  // in bits: any gap keeps the order, and this one leaves most bits to the values
  constexpr int kExponentOfInfinity = 1 << 20;
  constexpr int kSumBits = 56;  // with the three of the tags, below kUnreachable / 2
  // Only exponents change, so nothing overflows and ties between sums of values stay ties.
  std::vector<int> exponents(by_size.size());
  int shift = 0;
  int sum_exponent = 0;
  double sum = 0;  // times 2^sum_exponent
  for (size_t i = 0; i < by_size.size(); i++) {
    double& size = by_size[i].first;
    int exponent = kExponentOfInfinity;
    size = std::isinf(size) ? 0.5 : std::frexp(size, &exponent);
    if (i == 0) sum_exponent = exponent;
    shift = std::min(shift, sum_exponent + kWidestGap - exponent);
    exponents[i] = exponent + shift;
    int carry;
    sum = std::frexp(sum + std::ldexp(size, exponents[i] - sum_exponent), &carry);
    sum_exponent += carry;
  }
  for (size_t i = 0; i < by_size.size(); i++) {
    const auto [mantissa, position] = by_size[i];
    const int64_t size = kBranches * std::llround(std::ldexp(mantissa, exponents[i] - sum_exponent + kSumBits));
    llr[size_t(position) * stride] = (values[position] < 0) != bool(code.inverted[position]) ? -size : size;
  }
  return !by_size.empty();
}

}  // namespace gpudec
