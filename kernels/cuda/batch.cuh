// A batch in device memory. In decoding/backends/cuda, source.py writes the constants and batch.py allocates the arrays.

struct Code : CodeSizes {
  const uint32_t* stage_columns;
  const uint32_t* tail_columns;
  const uint32_t* start_columns;
  const uint32_t* check_columns;
  const uint32_t* check_target;
  const uint32_t* check_positions;
  const uint32_t* message_positions;
  const uint32_t* message_masks;
  const uint32_t* positions;
  const uint32_t* inverted;

  GPUDEC_INLINE explicit Code(const uint32_t* t)
      : stage_columns(t + at::stage_columns),
        tail_columns(t + at::tail_columns),
        start_columns(t + at::start_columns),
        check_columns(t + at::check_columns),
        check_target(t + at::check_target),
        check_positions(t + at::check_positions),
        message_positions(t + at::message_positions),
        message_masks(t + at::message_masks),
        positions(t + at::positions),
        inverted(t + at::inverted) {}
};

constexpr int kStates = power_of_two(CodeSizes::memory);
constexpr int kInputBits = CodeSizes::stages * CodeSizes::inputs;
constexpr int kWords = divide_up(kInputBits, kBitsPerWord);
constexpr int kMessageBits = kInputBits - CodeSizes::crc_degree;
constexpr int kTagWords = divide_up(kStates, TagWord::kStates);
constexpr int kUnreachable = power_of_two(30);

// One frame's values in an array [row][frame], so that neighbouring threads touch neighbouring words.
// No array of a batch has 2^32 elements.
template <class T>
struct Column {
  T* data;
  uint32_t stride;
  GPUDEC_INLINE T& operator[](uint32_t row) const { return data[row * stride]; }
};

// Every kernel takes these first. Pass 0 works on all frames. Pass p > 0 works on those in queue p, which the pass
// before it filled; their number stays on the device, so the host never waits between launches.
#define BATCH_PARAMETERS                                                                                          \
  const uint32_t *__restrict__ tables, float *soft, int *llr, uint32_t *sent, uint32_t *decoded, uint32_t *tags,  \
      int *starts, int *ends, int *middle, uint32_t *notes, Count *best_biting, uint32_t *queues, uint32_t *hard, \
      uint32_t *failed, Count *counters, uint32_t capacity, uint32_t frames
#define BATCH                                                                                                         \
  Batch {                                                                                                             \
    tables, soft, llr, sent, decoded, tags, starts, ends, middle, notes, best_biting, queues, hard, failed, counters, \
        capacity, frames                                                                                              \
  }

enum Note { kUnsuited, kOffset, kFound, kFoundCost };

struct Batch {
  const uint32_t* tables;
  float* soft;
  int* llr;
  uint32_t* sent;
  uint32_t* decoded;
  uint32_t* tags;
  int* starts;
  int* ends;
  int* middle;
  uint32_t* notes;
  Count* best_biting;
  uint32_t* queues;
  uint32_t* hard;
  uint32_t* failed;
  Count* counters;
  uint32_t capacity;
  uint32_t frames;

  template <class T>
  GPUDEC_INLINE Column<T> of(T* array, uint32_t frame) const {
    return {array + frame, capacity};
  }

  // A frame's cost for each state. A block that shares a frame wants them side by side.
  GPUDEC_INLINE Column<int> states_of(int* array, uint32_t frame) const {
    return kThreadPerFrame ? of(array, frame) : Column<int>{array + frame * kStates, 1};
  }

  GPUDEC_INLINE uint32_t queued(int pass) const { return pass ? uint32_t(counters[kQueued + pass]) : frames; }
  GPUDEC_INLINE uint32_t frame_in(int pass, uint32_t seat) const {
    return pass ? queues[pass % 2 * capacity + seat] : seat;
  }
  GPUDEC_INLINE void enqueue(int pass, uint32_t frame) const {
    queues[pass % 2 * capacity + atomicAdd(&counters[kQueued + pass], Count(1))] = frame;
  }

  // Tags are stored by seat, not by frame, so that the stores of a compacted pass still coalesce.
  GPUDEC_INLINE uint8_t* tag_bytes(uint32_t seat, int section) const {
    return reinterpret_cast<uint8_t*>(tags) + (Count(seat) * Forward::sections + section) * kWidest;
  }
  GPUDEC_INLINE int tag(uint32_t seat, int section, uint32_t state) const {
    if (!kThreadPerFrame) return tag_bytes(seat, section)[state];
    return TagWord{of(tags, seat)[section * kTagWords + state / TagWord::kStates]}.of(state);
  }
};

GPUDEC_INLINE uint32_t thread_index() { return blockIdx.x * blockDim.x + threadIdx.x; }

// The table `kinds` has one of these for each kind of section.
struct KindEntry {
  uint32_t out_states;
  uint32_t tag_bits;
  uint32_t label_bits;
  uint32_t input_bits;
  uint32_t branches;
  uint32_t labels;
  uint32_t blocks;
};

template <class Trellis>
GPUDEC_INLINE const KindEntry& kind_of(const uint32_t* tables, int section) {
  return reinterpret_cast<const KindEntry*>(tables + Trellis::kinds)[tables[Trellis::kind_of_section + section]];
}

// The start cost of a state in a forward pass.
GPUDEC_INLINE int start_cost(const Batch& batch, uint32_t frame, int pass, bool balanced, int state) {
  if (pass == 0) return CodeSizes::tail_biting || state == 0 ? 0 : kUnreachable;
  int& start = batch.states_of(batch.starts, frame)[state];
  if (!balanced) start = untagged(batch.states_of(batch.ends, frame)[state]);
  return start;
}

// Turns the backward pass's cost of a state into its balanced start cost.
GPUDEC_INLINE void store_balance(const Batch& batch, uint32_t frame, int mirrored_state, int starting) {
  const int state = __brev(mirrored_state) >> (kBitsPerWord - CodeSizes::memory);
  batch.states_of(batch.starts, frame)[state] = balance(batch.states_of(batch.ends, frame)[state], starting);
}
