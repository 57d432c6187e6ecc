// The Box-Muller transform from +, * and sqrt alone, which every back end rounds alike. Library logarithms differ.

// A float32, from its highest bit: the sign, 8 bits of biased exponent and 23 of mantissa.
struct FloatBits {
  static constexpr int kSignBit = 31;
  static constexpr int kMantissaBits = 23;
  static constexpr uint32_t kBias = 127;
  static constexpr uint32_t kSign = 1u << kSignBit;
  static constexpr uint32_t kMantissa = (1u << kMantissaBits) - 1;
  static constexpr uint32_t kHalf = 0x3F000000u;
  static constexpr uint32_t kRootOfHalf = 0x3F3504F3u;

  // Of a value that is not negative.
  static GPUDEC_INLINE Word exponent(Word bits) { return bits >> kMantissaBits; }
  static GPUDEC_INLINE Real power_of_two(Word biased_exponent) { return as_real(biased_exponent << kMantissaBits); }
  static GPUDEC_INLINE Word sign_from(Word lowest_bit) { return lowest_bit << kSignBit; }
  static GPUDEC_INLINE Real flipped(Real value, Word sign) { return as_real(as_word(value) ^ sign); }
  static GPUDEC_INLINE Real magnitude(Real value) { return as_real(as_word(value) & ~kSign); }
};

// The random word of an angle. Its 25 highest bits are an angle within 45 degrees of an axis, and its two lowest
// choose the axis.
struct AngleBits {
  static constexpr int kSpareBits = 7;
  static constexpr int kSwapBit = 1;
  static constexpr float kRadiansPerUnit = 0.785398163f / (1 << 24);

  Word bits;

  GPUDEC_INLINE Real radians() const { return to_real((as_int(bits) >> kSpareBits) | 1) * kRadiansPerUnit; }
  GPUDEC_INLINE Word sign() const { return FloatBits::sign_from(bits); }
  // Negative where sine and cosine trade places.
  GPUDEC_INLINE Int swap() const { return as_int(bits << (FloatBits::kSignBit - kSwapBit)); }
};

// No draw is larger in magnitude.
constexpr float kLargestNoise = 6.8f;
constexpr float kLargestMinusTwoLog = 45.8f;

// -2 ln u for u = (bits + 1/2) / 2^32.
GPUDEC_INLINE Real minus_two_log(Word bits) {
  constexpr float kLogOfFour = 1.38629436f;
  // In two parts, since only signed words convert quickly.
  const Real scaled = to_real(as_int(bits / 256u)) * 256.0f + (to_real(as_int(bits % 256u)) + 0.5f);
  // scaled = 2^exponent * (1 + x), with 1 + x in [sqrt(1/2), sqrt(2)).
  const Word shifted = as_word(scaled) - FloatBits::kRootOfHalf;
  const Real x = as_real((shifted & FloatBits::kMantissa) + FloatBits::kRootOfHalf) - 1.0f;
  const Real halvings = to_real(32 - (as_int(shifted) >> FloatBits::kMantissaBits));  // signed: -1 for the word 0
  // ln(1 + x) = 2 atanh(z), by its series.
  const Real z = x / (x + 2.0f);
  const Real z2 = z * z;
  const Real series = (4.0f + z2 * (4.0f / 3)) + (z2 * z2) * (4.0f / 5 + z2 * (4.0f / 7));
  return halvings * kLogOfFour - z * series;
}

GPUDEC_INLINE void gaussian_pair(Word radius_bits, Word angle_bits, Real& first, Real& second) {
  const AngleBits direction{angle_bits};
  const Real angle = direction.radians();
  const Real a2 = angle * angle;
  const Real sine = angle + (angle * a2) * (-1.0f / 6 + a2 * (1.0f / 120 + a2 * (-1.0f / 5040 + a2 * (1.0f / 362880))));
  const Real cosine = 1.0f + a2 * (-0.5f + a2 * (1.0f / 24 + a2 * (-1.0f / 720 + a2 * (1.0f / 40320))));
  const Real radius = FloatBits::flipped(square_root(minus_two_log(radius_bits)), direction.sign());
  const auto swap = direction.swap() < 0;
  first = radius * (swap ? sine : cosine);
  second = radius * (swap ? cosine : sine);
}
