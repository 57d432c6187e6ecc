// The Box-Muller transform from the GPU's approximate instructions. Its plain twin is gaussian_pair in
// shared/gaussian.hpp, which defines the frames.
//
// Invariant: no value is further than kNoiseMargin from its twin's. docs/methods/cuda.md derives that from the error
// limits of the PTX manual, and check_margins tests it on the device.

constexpr float kRadiusMargin = 0.0015f;
constexpr float kAngleMargin = 0.0004f;  // at the largest radius
constexpr float kNoiseMargin = kRadiusMargin + kAngleMargin + 0.0001f;
constexpr float kPowerMargin = 1.0f / 65536;  // relative, of approximate_exp2

// A pair of values as their signed radius times a direction.
struct PolarNoise {
  Real radius;
  Real direction[2];

  GPUDEC_INLINE PolarNoise(Word radius_bits, Word angle_bits) {
    constexpr float kLogOfFour = 1.38629436f;
    constexpr float kRightAngle = 1.57079633f;
    constexpr float kPerWord = 1.0f / 4294967296.0f;
    const Real uniform = __fmaf_rn(float(radius_bits), kPerWord, 0.5f * kPerWord);
    // Near 1 the logarithm may come out just above 0.
    const Real size = approximate_root(fabsf(approximate_log2(uniform)) * kLogOfFour);
    const AngleBits bits{angle_bits};
    const Real near_axis = to_real(as_int(angle_bits)) * (kRightAngle * kPerWord);
    const Real angle = bit_of(angle_bits, AngleBits::kSwapBit) ? kRightAngle - near_axis : near_axis;
    radius = as_real(as_word(size) + bits.sign());
    direction[0] = approximate_cosine(angle);
    direction[1] = approximate_sine(angle);
  }
};

GPUDEC_INLINE bool is_within(float margin, Word radius_bits, Word angle_bits) {
  Real exact[2];
  gaussian_pair(radius_bits, angle_bits, exact[0], exact[1]);
  const PolarNoise noise(radius_bits, angle_bits);
  return fabsf(noise.radius * noise.direction[0] - exact[0]) <= margin &&
         fabsf(noise.radius * noise.direction[1] - exact[1]) <= margin;
}

// For an exponent from -64 to 64 that the word gives. The reference is the series of the exponential.
GPUDEC_INLINE bool is_power_within(Word word) {
  constexpr float kLogOfTwo = 0.693147181f;
  constexpr int kFractionBits = 17;  // all that a float has at the ends of this range
  const int fixed = as_int(word) >> (25 - kFractionBits);
  const Real fraction = to_real(fixed & (power_of_two(kFractionBits) - 1)) / power_of_two(kFractionBits);
  Real exact = 1;
  GPUDEC_UNROLL
  for (int term = 9; term > 0; term--) exact = 1 + exact * fraction * (kLogOfTwo / term);
  exact *= FloatBits::power_of_two(FloatBits::kBias + (fixed >> kFractionBits));
  return fabsf(approximate_exp2(to_real(fixed >> kFractionBits) + fraction) - exact) <= kPowerMargin * exact;
}

// Counts the words first, first + stride, ... that break a margin: as a radius, as an angle or as an exponent.
extern "C" __global__ void __launch_bounds__(kThreads)
    check_margins(Word first, Word stride, int words_each, Count* faults) {
  constexpr Word kOnAxis = 0;
  constexpr Word kLargestRadius = 0;
#pragma unroll 1
  for (int i = 0; i < words_each; i++) {
    const Word word = first + (thread_index() * words_each + i) * stride;
    const bool holds = is_within(kRadiusMargin, word, kOnAxis) && is_within(kAngleMargin, kLargestRadius, word);
    if (!holds || !is_power_within(word)) take_place(*faults);
  }
}
