#ifdef __x86_64__
#include <immintrin.h>
#define GPUDEC_ISA avx512
#define GPUDEC_ISA_NAME "AVX-512"
#define GPUDEC_VECTOR_BYTES 64
#define GPUDEC_TARGET "avx512f,avx512bw,avx512dq,avx512vl,bmi,bmi2,popcnt"
// The masked forms, with every lane on, because GCC 12 warns inside the plain ones.
#define GPUDEC_MULTIPLY_EVEN(a, b) _mm512_maskz_mul_epu32(0xFF, (__m512i)(a), (__m512i)(b))
#define GPUDEC_PERMUTE_WORDS(table, places) _mm512_maskz_permutexvar_epi32(0xFFFF, (__m512i)(places), (__m512i)(table))
#define GPUDEC_SIGNS_OF_8(a) _mm256_movemask_ps((__m256)(a))
#define GPUDEC_SQUARE_ROOT(a) _mm512_maskz_sqrt_ps(0xFFFF, a)
#include "cpu/lanes/all.hpp"
#endif
