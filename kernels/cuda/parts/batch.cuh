// What the kernels work on. The Python back end writes the constants and the structs Code, Findings,
// BatchArrays, Exits and Lists in front of this, and says what their fields hold.

constexpr int kStates = power_of_two(Code::memory);
constexpr int kTagWords = divide_up(kOwnStates, TagWord::kStates);  // of a thread, in each section
constexpr int kRowStates = kTeamSize * kOwnStates;
constexpr int kBoundUnit = 1 << 16;  // a list's lower bound of a metric is its high half

alignas(16) extern __shared__ Word shared_memory[];

// The values of one of a block's `frames` frames, while a kernel works on them. They lie in shared memory after its
// first `taken` words, unless the host gave a global array because they would not fit.
template <class T>
GPUDEC_INLINE Column<T> scratch(Tiles<T> global, uint32_t frames, uint32_t frame, uint32_t taken = 0) {
  if (global.data) return global.of(blockIdx.x * frames + frame);
  return Tiles<T>{reinterpret_cast<T*>(shared_memory + taken), global.rows}.of(frame);
}

// What one thread of a frame's team keeps.
template <class T>
GPUDEC_INLINE Column<T> share_of(Tiles<T> array, uint32_t frame, uint32_t member) {
  return array.of(frame * kTeamSize + member);
}

GPUDEC_INLINE int metric_in(Tiles<int> metrics, uint32_t frame, uint32_t state) {
  return share_of(metrics, frame, state / kOwnStates)[state % kOwnStates];
}

GPUDEC_INLINE uint32_t thread_index() { return blockIdx.x * blockDim.x + threadIdx.x; }

// Counts one more, and returns its place.
GPUDEC_INLINE uint32_t take_place(Count& counter) { return uint32_t(atomicAdd(&counter, Count(1))); }

// The frames that go through the exact passes together. Pass 0 works on all of them. Pass p > 0 works on those in
// queue p, which the pass before it filled; their number stays on the device, so the host never waits between passes.
// A frame's place in a queue is its slot. What only one pass needs is stored by slot, which keeps it coalesced.
// With `is_gathered`, the batch holds only the frames that the packed pass has left, and their number is there too.
struct Batch : BatchArrays {
  GPUDEC_INLINE int tag(uint32_t slot, int section, uint32_t state) const {
    const uint32_t own = state % kOwnStates;
    return TagWord{share_of(tags, slot, state / kOwnStates)[section * kTagWords + own / TagWord::kStates]}.of(own);
  }

  // [row][state], two in a word.
  GPUDEC_INLINE Word* bounds_of(uint32_t slot, int sections) const {
    return bounds + slot * (sections + 1) * (kRowStates / 2);
  }

  GPUDEC_INLINE uint32_t slots(int pass) const { return pass || is_gathered ? uint32_t(queued[pass]) : frames; }
  GPUDEC_INLINE uint32_t frame_in(int pass, uint32_t slot) const { return pass ? queues.of(slot)[pass % 2] : slot; }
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
