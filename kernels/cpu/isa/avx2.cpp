#ifdef __x86_64__
#include <immintrin.h>
#define GPUDEC_ISA avx2
#define GPUDEC_ISA_NAME "AVX2"
#define GPUDEC_VECTOR_BYTES 32
#define GPUDEC_TARGET "avx2,bmi,bmi2,popcnt"
#define GPUDEC_MULTIPLY_EVEN(a, b) _mm256_mul_epu32((__m256i)(a), (__m256i)(b))
#define GPUDEC_BLEND_ODD(a, b) _mm256_blend_epi32((__m256i)(a), (__m256i)(b), 0xAA)
#define GPUDEC_PERMUTE_WORDS(table, places) _mm256_permutevar8x32_epi32((__m256i)(table), (__m256i)(places))
#define GPUDEC_SIGNS_OF_8(a) _mm256_movemask_ps((__m256)(a))
#define GPUDEC_SQUARE_ROOT(a) _mm256_sqrt_ps(a)
#include "cpu/lanes/all.hpp"
#endif
