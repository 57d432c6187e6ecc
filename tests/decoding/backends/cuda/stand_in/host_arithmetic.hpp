// CUDA's arithmetic on the host. What a device may get slightly wrong is here as wrong as NVIDIA's PTX manual allows.

inline unsigned __float_as_uint(float value) { return same_bits<unsigned>(value); }
inline float __uint_as_float(unsigned value) { return same_bits<float>(value); }
inline float __fsqrt_rn(float value) { return __builtin_sqrtf(value); }
inline float __fmaf_rn(float a, float b, float c) { return __builtin_fmaf(a, b, c); }
inline float fminf(float a, float b) { return a < b ? a : b; }
inline float fabsf(float value) { return __builtin_fabsf(value); }
inline int __popc(unsigned value) { return __builtin_popcount(value); }
inline unsigned __umulhi(unsigned a, unsigned b) { return (unsigned long long)a * b >> 32; }
inline unsigned __funnelshift_r(unsigned low, unsigned high, int shift) { return low >> shift | high << (32 - shift); }
inline unsigned __brev(unsigned value) {
  unsigned reversed = 0;
  for (int bit = 0; bit < 32; bit++) reversed = reversed << 1 | (value >> bit & 1);
  return reversed;
}
template <class T>
T atomicAdd(T* place, T value) {
  return std::exchange(*place, *place + value);
}
template <class T>
T atomicMin(T* place, T value) {
  return std::exchange(*place, value < *place ? value : *place);
}

// The error has its largest size, and a sign that changes from one argument to the next. A test may multiply it.
constexpr double kErrorFactor = 1;
inline float with_error(double exact, double limit, float argument) {
  const bool is_high = (__float_as_uint(argument) * 0x9E3779B1u) >> 31;
  return float(exact + (is_high ? limit : -limit) * kErrorFactor);
}
inline float approximate_log2(float x) {
  const double exact = __builtin_log2(x);
  return with_error(exact, 0x1p-22 * (0.5f < x && x < 2 ? 1 : exact), x);
}
inline float approximate_exp2(float x) { return with_error(__builtin_exp2(x), 0x1.4p-22 * __builtin_exp2(x), x); }
inline float approximate_root(float x) { return with_error(__builtin_sqrt(x), 0x1p-23 * __builtin_sqrt(x), x); }
constexpr double kSineError = 6.743e-7;  // 2^-20.5
inline float approximate_sine(float x) { return with_error(__builtin_sin(x), kSineError, x); }
inline float approximate_cosine(float x) { return with_error(__builtin_cos(x), kSineError, -x); }

inline float saturated_multiply_add(float a, float b, float c) {
  const float sum = __fmaf_rn(a, b, c);
  return sum > 1 ? 1 : sum > 0 ? sum : 0;
}
inline unsigned multiply_add(unsigned a, unsigned b, unsigned c) { return a * b + c; }

template <int Table>
unsigned three_way_logic(unsigned a, unsigned b, unsigned c) {
  unsigned result = 0;
  for (int row = 0; row < 8; row++) {
    if (Table >> row & 1) result |= (row & 4 ? a : ~a) & (row & 2 ? b : ~b) & (row & 1 ? c : ~c);
  }
  return result;
}

inline unsigned pick_bytes(unsigned low, unsigned high, unsigned choice) {
  unsigned result = 0;
  for (int place = 0; place < 32; place += 8, choice >>= 4) {
    const unsigned byte = (choice & 4 ? high : low) >> (choice & 3) * 8 & 255;
    result |= (choice & 8 ? (byte >> 7) * 255 : byte) << place;
  }
  return result;
}

inline unsigned __vminu2(unsigned a, unsigned b) {
  const auto least = [](unsigned x, unsigned y) { return x < y ? x : y; };
  return least(a & 0xFFFF, b & 0xFFFF) | least(a >> 16, b >> 16) << 16;
}

// A NaN loses against any number, and the highest bit is a sign.
[[gnu::noinline]] inline unsigned smaller_float16s(unsigned a, unsigned b) {
  const auto order = [](int x) { return (x & 0x7FFF) > 0x7C00 ? 0x8000 : x & 0x8000 ? 0x7FFF - x : x; };
  const auto least = [&](unsigned x, unsigned y) { return order(x) < order(y) ? x : y; };
  return least(a & 0xFFFF, b & 0xFFFF) | least(a >> 16, b >> 16) << 16;
}
