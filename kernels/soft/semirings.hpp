// The two forms in which the BCJR algorithm holds likelihoods: scaled numbers, which are fast, and logarithms
// (log-MAP), which have any range and exact zeros. In both, the likelier value of a received bit has the likelihood 1.

template <class V>
GPUDEC_INLINE V greater(V a, V b) {
  return a > b ? a : b;
}

template <class V>
GPUDEC_INLINE V magnitude(V x) {
  return greater(x, -x);
}

template <class Number>
struct Scaled {
  using T = Number;
  using V = Vector<T>;
  static constexpr bool kIsScaled = true;
  static constexpr T kZero = 0;
  static constexpr T kOne = 1;
  static constexpr T kFloor = Format<T>::kLeast;

  static GPUDEC_INLINE V plus(V a, V b) { return a + b; }
  static GPUDEC_INLINE V times(V a, V b) { return a * b; }
  static GPUDEC_INLINE V log(V x) { return logarithm<T>(greater(x, V{} + kFloor)); }

  // The likelihood of the less likely value, with the sign of the LLR.
  static GPUDEC_INLINE V from_llr(V llr) {
    const V odds = exponential<T>(greater(-magnitude(llr), V{} - Format<T>::kMostNats));
    return llr < 0 ? -odds : odds;
  }
  static GPUDEC_INLINE V likelihood_of_one(V value) { return value < 0 ? V{} + kOne : value; }
};

struct Logarithms {
  using T = double;
  using V = Vector<T>;
  static constexpr bool kIsScaled = false;
  static constexpr T kZero = -std::numeric_limits<T>::infinity();
  static constexpr T kOne = 0;
  static constexpr T kFloor = kZero;
  static constexpr T kNegligible = -40;  // e^-40 is below the precision of 1 + x
  static constexpr T kLargest = 1e290;   // a million of these have a finite sum

  // The Jacobian logarithm. The difference of two zeros is NaN, which `greater` drops.
  [[gnu::noinline]] static V plus(V a, V b) {
    return greater(a, b) + logarithm<T>(1 + exponential<T>(greater(-magnitude(a - b), V{} + kNegligible)));
  }
  static GPUDEC_INLINE V times(V a, V b) { return a + b; }
  static GPUDEC_INLINE V log(V x) { return x; }

  static GPUDEC_INLINE V from_llr(V llr) {
    const V cut = -greater(-greater(llr, V{} - kLargest), V{} - kLargest);
    return magnitude(llr) == -kZero ? llr : cut;
  }
  static GPUDEC_INLINE V likelihood_of_one(V value) { return value < 0 ? V{} : -value; }
};
