// Gaussian noise by the Box-Muller transform. It takes only +, *, / and sqrt, which IEEE 754 makes every back end round
// alike, so a frame has the same bits everywhere. The logarithms of libraries differ.

// A float32, from its highest bit: the sign, 8 bits of biased exponent and 23 of mantissa.
struct FloatBits {
  static constexpr int kSignBit = 31;
  static constexpr int kMantissaBits = 23;
  static constexpr uint32_t kBias = 127;
  static constexpr uint32_t kSign = 1u << kSignBit;
  static constexpr uint32_t kMantissa = (1u << kMantissaBits) - 1;
  static constexpr uint32_t kOne = 0x3F800000u;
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

// No draw is larger in magnitude: the least uniform value is 2^-33, and -2 ln 2^-33 = 45.75 = 6.764^2.
constexpr float kLargestNoise = 6.8f;
constexpr float kLargestMinusTwoLog = 45.8f;

// -2 ln(value / 2^power), for a normal value above 0.
GPUDEC_INLINE Real minus_two_log_of(Real value, int power) {
  constexpr float kLogOfFour = 1.38629436f;
  // value = 2^exponent * (1 + x), with 1 + x in [sqrt(1/2), sqrt(2)). The exponent may be negative.
  const Word shifted = as_word(value) - FloatBits::kRootOfHalf;
  const Real x = as_real((shifted & FloatBits::kMantissa) + FloatBits::kRootOfHalf) - 1.0f;
  const Real halvings = to_real(power - (as_int(shifted) >> FloatBits::kMantissaBits));
  // ln(1 + x) = 2 atanh(z), by its series.
  const Real z = x / (x + 2.0f);
  const Real z2 = z * z;
  const Real series = (4.0f + z2 * (4.0f / 3)) + (z2 * z2) * (4.0f / 5 + z2 * (4.0f / 7));
  return halvings * kLogOfFour - z * series;
}

// -2 ln u for u = (bits + 1/2) / 2^32.
GPUDEC_INLINE Real minus_two_log(Word bits) {
  // In two parts, since only signed words convert quickly.
  return minus_two_log_of(to_real(as_int(bits / 256u)) * 256.0f + (to_real(as_int(bits % 256u)) + 0.5f), 32);
}

struct Direction {
  Real cosine;
  Real sine;

  // By their series, for an angle within 45 degrees of 0.
  static GPUDEC_INLINE Direction near_axis(Real angle) {
    const Real a2 = angle * angle;
    return {1.0f + a2 * (-0.5f + a2 * (1.0f / 24 + a2 * (-1.0f / 720 + a2 * (1.0f / 40320)))),
            angle + (angle * a2) * (-1.0f / 6 + a2 * (1.0f / 120 + a2 * (-1.0f / 5040 + a2 * (1.0f / 362880))))};
  }

  // For an angle in units of 2^-32 turns.
  static GPUDEC_INLINE Direction of_turn(Word turn) {
    constexpr uint32_t kQuarter = 1u << 30;
    constexpr float kRadiansPerUnit = 1.57079633f / kQuarter;
    const Word axis = (turn + kQuarter / 2) & ~(kQuarter - 1);
    const Direction near = near_axis(to_real(as_int(turn - axis)) * kRadiansPerUnit);
    const auto is_upright = (axis & kQuarter) != 0;
    return {FloatBits::flipped(is_upright ? -near.sine : near.cosine, axis & FloatBits::kSign),
            FloatBits::flipped(is_upright ? near.cosine : near.sine, axis & FloatBits::kSign)};
  }
};

GPUDEC_INLINE void gaussian_pair(Word radius_bits, Word angle_bits, Real& first, Real& second) {
  const AngleBits angle{angle_bits};
  const Direction near = Direction::near_axis(angle.radians());
  const Real radius = FloatBits::flipped(square_root(minus_two_log(radius_bits)), angle.sign());
  const auto swap = angle.swap() < 0;
  first = radius * (swap ? near.sine : near.cosine);
  second = radius * (swap ? near.cosine : near.sine);
}
