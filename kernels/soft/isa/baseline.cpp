#define GPUDEC_ISA baseline
#define GPUDEC_VECTOR_BYTES 16
#include "soft/lanes.hpp"
