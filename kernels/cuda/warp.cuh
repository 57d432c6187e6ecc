// The 32 lanes of a warp.

constexpr int kLanes = 32;
constexpr Word kAllLanes = ~0u;

GPUDEC_INLINE uint32_t lane() { return threadIdx.x % kLanes; }
GPUDEC_INLINE uint32_t warp_in_block() { return threadIdx.x / kLanes; }
