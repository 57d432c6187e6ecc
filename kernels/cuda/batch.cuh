// What the kernels work on. The Python back end writes the constants and the structs Code, Findings, BatchArrays and
// Proofs in front of this, and says what their fields hold.

constexpr int kStates = power_of_two(Code::memory);
constexpr int kTagWords = divide_up(kOwnStates, TagWord::kStates);  // of a thread, in each section

alignas(16) extern __shared__ Word shared_memory[];

// Room for the values of one of a block's `frames` frames, while a kernel works on them. It lies in shared memory,
// unless the host gave a global array because they would not fit.
template <class T>
GPUDEC_INLINE Column<T> scratch(Tiles<T> global, uint32_t frames, uint32_t frame) {
  if (global.data) return global.of(blockIdx.x * frames + frame);
  return Tiles<T>{reinterpret_cast<T*>(shared_memory), global.rows}.of(frame);
}

// What one thread of a frame's team keeps.
template <class T>
GPUDEC_INLINE Column<T> share_of(Tiles<T> array, uint32_t frame, uint32_t member) {
  return array.of(frame * kTeamSize + member);
}

GPUDEC_INLINE int cost_in(Tiles<int> costs, uint32_t frame, uint32_t state) {
  return share_of(costs, frame, state / kOwnStates)[state % kOwnStates];
}

GPUDEC_INLINE uint32_t thread_index() { return blockIdx.x * blockDim.x + threadIdx.x; }

// Counts one more, and returns its place.
GPUDEC_INLINE uint32_t take_place(Count& counter) { return uint32_t(atomicAdd(&counter, Count(1))); }

enum Note { kOrigin, kUnsuited, kBestEnd, kOffset, kFound, kFoundCost };

// The frames that go through the exact passes together. Pass 0 works on all of them. Pass p > 0 works on those in
// queue p, which the pass before it filled; their number stays on the device, so the host never waits between passes.
// A frame's place in a queue is its seat. What only one pass needs is stored by seat, which keeps it coalesced.
struct Batch : BatchArrays {
  GPUDEC_INLINE int tag(uint32_t seat, int section, uint32_t state) const {
    const uint32_t own = state % kOwnStates;
    return TagWord{share_of(tags, seat, state / kOwnStates)[section * kTagWords + own / TagWord::kStates]}.of(own);
  }

  GPUDEC_INLINE uint32_t seats(int pass) const { return pass ? uint32_t(queued[pass]) : frames; }
  GPUDEC_INLINE uint32_t frame_in(int pass, uint32_t seat) const { return pass ? queues.of(seat)[pass % 2] : seat; }
  GPUDEC_INLINE void enqueue(int pass, uint32_t frame) const { queues.of(take_place(queued[pass]))[pass % 2] = frame; }
};

// The table `kinds` of a trellis has one of these for each kind of section. The last three are places in `tables`.
struct KindEntry {
  uint32_t out_states;
  uint32_t tag_bits;
  uint32_t label_bits;
  uint32_t input_bits;
  uint32_t branches;
  uint32_t labels;
  uint32_t blocks;
};

GPUDEC_INLINE const KindEntry& kind_of(const Sections& sections, int section) {
  return reinterpret_cast<const KindEntry*>(sections.kinds)[sections.kind_of_section[section]];
}
