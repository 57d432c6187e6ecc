// What the shared headers need, for one frame in one thread. NVRTC has no standard headers.

typedef unsigned char uint8_t;
typedef short int16_t;
typedef unsigned int uint32_t;
typedef unsigned long long Count;
typedef uint32_t Word;
typedef int Int;
typedef float Real;

#define GPUDEC_INLINE __device__ __forceinline__
#define GPUDEC_UNROLL _Pragma("unroll")

GPUDEC_INLINE Int as_int(Word word) { return Int(word); }
GPUDEC_INLINE Word as_word(Int value) { return Word(value); }
GPUDEC_INLINE Word as_word(Real value) { return __float_as_uint(value); }
GPUDEC_INLINE Real as_real(Word word) { return __uint_as_float(word); }
GPUDEC_INLINE Real to_real(Int value) { return Real(value); }
GPUDEC_INLINE Int to_int(Real value) { return Int(value); }
GPUDEC_INLINE bool any(bool condition) { return condition; }
GPUDEC_INLINE Real square_root(Real value) { return __fsqrt_rn(value); }

GPUDEC_INLINE void multiply_wide(Word value, uint32_t factor, Word& high, Word& low) {
  high = __umulhi(value, factor);
  low = value * factor;
}
