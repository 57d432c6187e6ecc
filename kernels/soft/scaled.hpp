// Likelihoods as scaled floating-point numbers, for the CPU's vectors and for CUDA's threads, and the test that proves
// a frame's result accurate. The including file gives GPUDEC_INLINE, to_bits and from_bits.
//
// Each step adds the least normal number to every likelihood, so underflow can only make one too large. All that is
// added on the way contributes to the total at most that number times the largest likelihood of the opposite pass, for
// each node. Where this is a small share of the less likely value of every bit, no LLR is far off.

template <class T>
struct Format;

template <>
struct Format<float> {
  typedef unsigned int Bits;
  static constexpr int kMantissaBits = 23;
  static constexpr int kBias = 127;
  static constexpr float kLeast = 0x1p-126f;
  // A pass rescales to 2^kTop, and a step at most doubles that, so the product of both passes stays below 2^124.
  static constexpr int kTop = 52;
  // The most that the |LLR| of one step may sum to, so that its branch likelihoods are normal numbers.
  static constexpr float kMostNats = 87;
};

template <>
struct Format<double> {
  typedef unsigned long long Bits;
  static constexpr int kMantissaBits = 52;
  static constexpr int kBias = 1023;
  static constexpr double kLeast = 0x1p-1022;
  static constexpr int kTop = 500;
  static constexpr double kMostNats = 708;
};

constexpr double kLn2 = 0.6931471805599453;
constexpr int kMostGrowthBits = 9;    // from a rescaling to the next, at most eight steps later
constexpr int kAdditionsPerNode = 6;  // in each pass: for two branches at most, and for a rescaling
constexpr int kAccuracyBits = 8;      // an LLR is then within 2^-8

// Adding it rounds to a whole number, which then stands in the low bits.
template <class T>
constexpr T kRounder = T(3ull << (Format<T>::kMantissaBits - 1));

// For a whole number within the range of exponents.
template <class T, class V>
GPUDEC_INLINE V power_of_two(V exponent) {
  return from_bits((to_bits(exponent + kRounder<T>) + Format<T>::kBias) << Format<T>::kMantissaBits);
}

// ⌊log2 x⌋ of a positive normal number.
template <class T, class V>
GPUDEC_INLINE V exponent_of(V x) {
  return from_bits(to_bits(x) >> Format<T>::kMantissaBits | to_bits(V{} + kRounder<T>)) - kRounder<T> -
         T(Format<T>::kBias);
}

// e^x to 2e-7, for x from −kMostNats to 0: the Taylor series after taking out a power of two.
template <class T, class V>
GPUDEC_INLINE V exponential(V x) {
  const V twos = (x * T(1 / kLn2) + kRounder<T>)-kRounder<T>;
  const V r = x - twos * T(kLn2);
  const V high = T(1. / 6) + r * (T(1. / 24) + r * (T(1. / 120) + r * T(1. / 720)));
  return (T(1) + r * (T(1) + r * (T(0.5) + r * high))) * power_of_two<T>(twos);
}

// ln x to 3e-8, for a positive normal number: the series of 2·artanh after taking out a power of two.
template <class T, class V>
GPUDEC_INLINE V logarithm(V x) {
  const V twos = exponent_of<T>(x * T(1.4142135623730951));
  const V mantissa = x * power_of_two<T>(-twos);
  const V z = (mantissa - T(1)) / (mantissa + T(1));
  const V square = z * z;
  return twos * T(kLn2) + z * (T(2) + square * (T(2. / 3) + square * (T(2. / 5) + square * T(2. / 7))));
}

// The largest |LLR| that is accurate. `log_total` is the least logarithm that the total has in the scale of any step,
// and `additions` counts the nodes of all passes.
template <class T, class V>
GPUDEC_INLINE V largest_accurate_llr(V log_total, V additions) {
  constexpr int kExcessBits = 1 - Format<T>::kBias + Format<T>::kTop + kMostGrowthBits;
  return log_total - logarithm<T>(additions) - T((kExcessBits + kAccuracyBits + 1) * kLn2);
}
