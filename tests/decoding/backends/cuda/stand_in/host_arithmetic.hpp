// CUDA's arithmetic on the host. What a device may get slightly wrong is here as wrong as NVIDIA's PTX manual allows.

inline unsigned __float_as_uint(float value) { return same_bits<unsigned>(value); }
inline float __uint_as_float(unsigned value) { return same_bits<float>(value); }
inline float __fsqrt_rn(float value) { return __builtin_sqrtf(value); }
inline float __fmaf_rn(float a, float b, float c) { return __builtin_fmaf(a, b, c); }
inline float fminf(float a, float b) { return a < b ? a : b; }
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
