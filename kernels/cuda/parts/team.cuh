// The kTeamSize threads that share a frame. Each keeps the metrics of kOwnStates neighbouring states in registers.
//
// With kInRegisters one thread has them all, and needs no memory and no barrier. Otherwise the metrics change hands
// after each section, through a row in shared memory or, where the device has too little, in global memory. A whole
// warp or block meets at those barriers, so a team without a frame goes along with the others.

constexpr int kTeams = kPassThreads / kTeamSize;                    // in a block
constexpr int kTeamsWords = kSharedRows ? kTeams * kTeamWords : 0;  // of shared memory

template <class Metric>
struct Row {
  Metric own[kOwnStates];
  Metric of_state_zero;
};

// Neighbours that move by one instruction.
template <class Metric, int Size>
struct alignas(Size * sizeof(Metric)) Run {
  Metric values[Size];
};

struct Team {
  static constexpr int kLongestRun = 4;
  static constexpr int kBanks = 32;

  uint32_t member;
  uint32_t number;  // in the block
  Word* memory;

  GPUDEC_INLINE explicit Team(Word* global_rows)
      : member(threadIdx.x % kTeamSize),
        number(threadIdx.x / kTeamSize),
        memory((kSharedRows ? shared_memory : global_rows + blockIdx.x * kTeams * kTeamWords) + number * kTeamWords) {}

  GPUDEC_INLINE Word* memory_of(uint32_t other) const { return memory - number * kTeamWords + other * kTeamWords; }

  GPUDEC_INLINE void sync() const {
    if constexpr (kTeamSize <= kLanes) __syncwarp();
    else __syncthreads();
  }

  GPUDEC_INLINE uint32_t first_state() const { return member * kOwnStates; }
  // Some trellises are wider inside a stage than at its ends.
  GPUDEC_INLINE bool has_state(int own) const {
    return kTeamSize * kOwnStates == kStates || first_state() + own < kStates;
  }
  GPUDEC_INLINE uint32_t slot() const { return blockIdx.x * kTeams + number; }

  // Whether this thread may leave, if only so many slots are taken.
  GPUDEC_INLINE bool is_idle(uint32_t slots) const { return (kInRegisters ? slot() : slot() - number) >= slots; }

  // A gap after each 32 states puts the threads' runs into different banks.
  static constexpr GPUDEC_INLINE uint32_t place(uint32_t state) { return state + state / kBanks * kLongestRun; }

  template <class Metric>
  GPUDEC_INLINE Metric* row(int which = 0) const {
    return reinterpret_cast<Metric*>(memory + which * kRowWords);
  }

  // Stores `Length` metrics as those of the states from `first` on, which is a multiple of it.
  template <int Length, class Metric>
  GPUDEC_INLINE void store(Metric* to, uint32_t first, const Metric* from) const {
    constexpr int size = Length < kLongestRun ? Length : kLongestRun;
    GPUDEC_UNROLL
    for (int done = 0; done < Length; done += size) {
      Run<Metric, size> run;
      GPUDEC_UNROLL
      for (int i = 0; i < size; i++) run.values[i] = from[done + i];
      *reinterpret_cast<Run<Metric, size>*>(to + place(first) + place(done)) = run;
    }
  }

  template <class Metric>
  GPUDEC_INLINE void load(const Metric* from, Row<Metric>& to) const {
    constexpr int size = kOwnStates < kLongestRun ? kOwnStates : kLongestRun;
    GPUDEC_UNROLL
    for (int done = 0; done < kOwnStates; done += size) {
      const auto run = *reinterpret_cast<const Run<Metric, size>*>(from + place(first_state()) + place(done));
      GPUDEC_UNROLL
      for (int i = 0; i < size; i++) to.own[done + i] = run.values[i];
    }
    to.of_state_zero = from[0];
  }

  // Takes what all have stored in the first row, and frees that row again.
  template <class Metric>
  GPUDEC_INLINE void collect(Row<Metric>& to) const {
    sync();
    load(row<Metric>(), to);
    sync();
  }

  // The value that the first member gives.
  template <class T>
  GPUDEC_INLINE T from_first(T value) const {
    if constexpr (kTeamSize == 1) return value;
    if (member == 0) *row<T>() = value;
    sync();
    value = *row<T>();
    sync();
    return value;
  }

  // The least of the members' values. Only the first member learns it.
  template <class T>
  GPUDEC_INLINE T least(T value) const {
    GPUDEC_UNROLL
    for (int half = kTeamSize / 2; half > 0; half /= 2) {
      row<T>()[member] = value;
      sync();
      if (member < half) value = smaller(value, row<T>()[member + half]);
      sync();
    }
    return value;
  }

  // From the backward trellis's numbers of the states to the forward one's, which have the bits in reverse.
  template <class Metric>
  GPUDEC_INLINE void mirror(Row<Metric>& metrics) const {
    const auto mirrored = [](uint32_t state) { return __brev(state) >> (kBitsPerWord - Code::memory); };
    const Row<Metric> before = metrics;
    GPUDEC_UNROLL
    for (int own = 0; own < kOwnStates; own++) {
      if constexpr (kInRegisters) metrics.own[own] = before.own[mirrored(own)];
      else if (has_state(own)) row<Metric>()[place(mirrored(first_state() + own))] = before.own[own];
    }
    if constexpr (!kInRegisters) collect(metrics);
  }
};
