// The signs of a frame's LLRs, packed. They are all that `corrected` needs, so the caller may reuse its buffer.
#pragma once

#include <algorithm>
#include <cstring>
#include <type_traits>

#include "cpu/engine.hpp"

#ifdef __SSE2__
#include <emmintrin.h>
#endif

namespace gpudec {

// Of 16 values, with the first in the lowest bit. Where `zero` is set, `negative` means nothing.
struct SignGroup {
  static constexpr int kValues = 16;
  uint16_t negative;
  uint16_t zero;

  static size_t count(size_t values) { return (values + kValues - 1) / kValues; }
};

template <class Value>
SignGroup signs_of(const Value* values) {
  SignGroup signs{};
  for (int i = 0; i < SignGroup::kValues; i++) {
    signs.negative |= (values[i] < 0) << i;
    signs.zero |= (values[i] == 0) << i;
  }
  return signs;
}

#ifdef __SSE2__
inline SignGroup signs_of(const int8_t* values) {
  const __m128i bytes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(values));
  return {uint16_t(_mm_movemask_epi8(bytes)), uint16_t(_mm_movemask_epi8(_mm_cmpeq_epi8(bytes, __m128i{})))};
}

// The highest bits of 16 floats, which packing with saturation keeps.
template <class Quarter>
uint16_t highest_bits(Quarter quarter) {
  const __m128i low = _mm_packs_epi32(_mm_castps_si128(quarter(0)), _mm_castps_si128(quarter(1)));
  const __m128i high = _mm_packs_epi32(_mm_castps_si128(quarter(2)), _mm_castps_si128(quarter(3)));
  return uint16_t(_mm_movemask_epi8(_mm_packs_epi16(low, high)));
}

inline SignGroup signs_of(const float* values) {
  const auto load = [=](int i) { return _mm_loadu_ps(values + 4 * i); };
  return {highest_bits(load), highest_bits([=](int i) { return _mm_cmpeq_ps(load(i), __m128{}); })};
}

inline SignGroup signs_of(const double* values) {
  const auto load = [=](int i) { return _mm_loadu_pd(values + 2 * i); };
  const auto is_zero = [=](int i) { return _mm_cmpeq_pd(load(i), __m128d{}); };
  const auto high_halves = [](__m128d first, __m128d second) {
    return _mm_shuffle_ps(_mm_castpd_ps(first), _mm_castpd_ps(second), _MM_SHUFFLE(3, 1, 3, 1));
  };
  return {highest_bits([=](int i) { return high_halves(load(2 * i), load(2 * i + 1)); }),
          highest_bits([=](int i) { return high_halves(is_zero(2 * i), is_zero(2 * i + 1)); })};
}
#endif

// Each is [frame][group]. `zero` starts clear. Floats are seldom 0, so they mostly leave its pages untouched.
struct SignPlanes {
  uint16_t* negative;
  uint16_t* zero;
};

template <class Value>
void pack_row(const char* row, size_t row_bytes, SignPlanes planes, size_t frame) {
  const Value* values = reinterpret_cast<const Value*>(row);
  const size_t length = row_bytes / sizeof(Value);
  const size_t groups = SignGroup::count(length);
  const auto store = [=](size_t group, SignGroup signs) {
    planes.negative[groups * frame + group] = signs.negative;
    if (std::is_integral_v<Value> || signs.zero) planes.zero[groups * frame + group] = signs.zero;
  };
  const size_t whole = length / SignGroup::kValues;
  for (size_t group = 0; group < whole; group++) store(group, signs_of(values + group * SignGroup::kValues));
  if (whole == groups) return;
  const size_t spare = groups * SignGroup::kValues - length;
  if (whole) {
    const SignGroup last = signs_of(values + length - SignGroup::kValues);
    return store(whole, {uint16_t(last.negative >> spare), uint16_t(last.zero >> spare)});
  }
  Value padded[SignGroup::kValues] = {};
  std::copy_n(values, length, padded);
  store(0, signs_of(padded));
}

inline void pack_signs(const SoftRows& rows, size_t frame, SignPlanes planes) {
  const char* row = rows.row(frame);
  if (rows.type == SoftType::int8) return pack_row<int8_t>(row, rows.row_bytes, planes, frame);
  if (rows.type == SoftType::float32) return pack_row<float>(row, rows.row_bytes, planes, frame);
  pack_row<double>(row, rows.row_bytes, planes, frame);
}

}  // namespace gpudec
