// The counter-based random number generator Philox4x32-10, with the constants of Salmon, Moraes, Dror and Shaw (2011).
// Its output is a pure function of counter and key. tests/decoding/test_channel.py has a plain twin.
//
// The headers in this folder are compiled by both back ends. The including side first defines Word, Int and Real
// (one value in CUDA, a vector of lanes on the CPU), their few primitives, and the two GPUDEC_ macros.

template <class Words>
GPUDEC_INLINE void philox(Words (&counter)[4], uint32_t key_low, uint32_t key_high) {
  constexpr int kRounds = 10;
  constexpr uint32_t kFactor0 = 0xD2511F53u;
  constexpr uint32_t kFactor2 = 0xCD9E8D57u;
  constexpr uint32_t kLowKeyStep = 0x9E3779B9u;
  constexpr uint32_t kHighKeyStep = 0xBB67AE85u;
  GPUDEC_UNROLL
  for (int round = 0; round < kRounds; round++) {
    Words high[2];
    Words low[2];
    multiply_wide(counter[0], kFactor0, high[0], low[0]);
    multiply_wide(counter[2], kFactor2, high[1], low[1]);
    counter[0] = high[1] ^ (counter[1] ^ key_low);
    counter[1] = low[1];
    counter[2] = high[0] ^ (counter[3] ^ key_high);
    counter[3] = low[0];
    key_low += kLowKeyStep;
    key_high += kHighKeyStep;
  }
}
