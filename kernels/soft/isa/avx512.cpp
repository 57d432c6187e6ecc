#ifdef __x86_64__
#define GPUDEC_ISA avx512
#define GPUDEC_VECTOR_BYTES 64
#define GPUDEC_TARGET "avx512f,avx512bw,avx512dq,avx512vl,fma"
#include "soft/lanes.hpp"
#endif
