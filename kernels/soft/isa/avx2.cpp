#ifdef __x86_64__
#define GPUDEC_ISA avx2
#define GPUDEC_VECTOR_BYTES 32
#define GPUDEC_TARGET "avx2,fma"
#include "soft/lanes.hpp"
#endif
