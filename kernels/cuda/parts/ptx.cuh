// Single instructions that have no intrinsic, or whose intrinsic depends on the compiler's options. The tests' host
// build defines its own, with the largest errors that the PTX manual allows.

#ifdef __CUDACC_RTC__

#define GPUDEC_APPROXIMATE(name, instruction)                           \
  GPUDEC_INLINE float name(float x) {                                   \
    float result;                                                       \
    asm(instruction ".approx.ftz.f32 %0, %1;" : "=f"(result) : "f"(x)); \
    return result;                                                      \
  }
GPUDEC_APPROXIMATE(approximate_log2, "lg2")
GPUDEC_APPROXIMATE(approximate_exp2, "ex2")
GPUDEC_APPROXIMATE(approximate_root, "sqrt")
GPUDEC_APPROXIMATE(approximate_sine, "sin")
GPUDEC_APPROXIMATE(approximate_cosine, "cos")

// a b + c, cut to the range from 0 to 1.
GPUDEC_INLINE float saturated_multiply_add(float a, float b, float c) {
  float result;
  asm("fma.rn.sat.f32 %0, %1, %2, %3;" : "=f"(result) : "f"(a), "f"(b), "f"(c));
  return result;
}

GPUDEC_INLINE Word multiply_add(Word a, Word b, Word c) {
  Word result;
  asm("mad.lo.u32 %0, %1, %2, %3;" : "=r"(result) : "r"(a), "r"(b), "r"(c));
  return result;
}

// Any function of three bits, from its truth table for a = 0xF0, b = 0xCC and c = 0xAA.
template <int Table>
GPUDEC_INLINE Word three_way_logic(Word a, Word b, Word c) {
  Word result;
  asm("lop3.b32 %0, %1, %2, %3, %4;" : "=r"(result) : "r"(a), "r"(b), "r"(c), "n"(Table));
  return result;
}

// Each nibble of `choice` picks one of the eight bytes. With its highest bit set, it gives that byte's sign in all
// bits.
GPUDEC_INLINE Word pick_bytes(Word low, Word high, Word choice) {
  Word result;
  asm("prmt.b32 %0, %1, %2, %3;" : "=r"(result) : "r"(low), "r"(high), "r"(choice));
  return result;
}

// Of two pairs of 16-bit floats, subnormal ones included. It needs sm_80.
GPUDEC_INLINE Word smaller_float16s(Word a, Word b) {
  Word result;
  asm("min.f16x2 %0, %1, %2;" : "=r"(result) : "r"(a), "r"(b));
  return result;
}

#endif
