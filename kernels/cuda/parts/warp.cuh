// The 32 lanes of a warp.

constexpr int kLanes = 32;
constexpr Word kAllLanes = ~0u;

GPUDEC_INLINE uint32_t lane() { return threadIdx.x % kLanes; }
GPUDEC_INLINE uint32_t warp_in_block() { return threadIdx.x / kLanes; }
GPUDEC_INLINE Word lanes_below() { return (1u << lane()) - 1; }

// Combines the values of all lanes, and gives each the result.
template <class T, class Combine>
GPUDEC_INLINE T over_warp(T value, Combine combine) {
  GPUDEC_UNROLL
  for (int distance = kLanes / 2; distance > 0; distance /= 2) {
    value = combine(value, __shfl_xor_sync(kAllLanes, value, distance));
  }
  return value;
}
