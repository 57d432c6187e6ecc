// Path and branch metrics, for any of the types that a pass runs on: int, or a Pair of two frames.

// A pass whose decisions are traced back keeps a tag in each metric, and lowers each row by the metric of state 0.
// The early exit needs neither.
template <class Metric>
constexpr bool kHasTags = true;
template <>
constexpr bool kHasTags<Pair<false>> = false;

template <class Metric>
GPUDEC_INLINE Metric lowered(Metric metric, Metric bias) {
  return kHasTags<Metric> ? metric - bias : metric;
}

constexpr int kCentre = Pair<true>::kLimit / 2;
constexpr int kLargestInt8Metric = 128 * kTags;

// What a section with these values lowers its row by. A pair is to end up around the middle of its range, so it also
// loses half of the values' sum, which is the middle of the branch metrics.
template <int Size, class Metric>
GPUDEC_INLINE Metric lowering(Metric of_state_zero, const Metric*) {
  return of_state_zero;
}
template <int Size>
GPUDEC_INLINE Pair<true> lowering(Pair<true> of_state_zero, const Pair<true>* y) {
  Pair<true> sum = Size * kLargestInt8Metric;
  GPUDEC_UNROLL
  for (int i = 0; i < Size; i++) sum += y[i];
  of_state_zero += Pair<true>::of_word(sum.word / 2) & (0x7FFF - kTagMask);
  return of_state_zero - (kCentre + Size * kLargestInt8Metric / 2);
}

// Only the 32-bit passes keep count of what they were lowered by.
GPUDEC_INLINE int counted(int bias) { return bias; }
GPUDEC_INLINE int counted(Pair<true>) { return 0; }

// One that is known to be zero when the kernel is compiled takes no instruction.
template <class Metric>
struct BranchMetric {
  Metric value;
  bool is_zero;
  bool is_plain;  // its sum goes to the pipe of the minima, which would otherwise have less to do
};

template <class Metric>
GPUDEC_INLINE Metric operator+(Metric path, BranchMetric<Metric> branch) {
  if (branch.is_zero) return path;
  if (!branch.is_plain) return path + branch.value;
  path += branch.value;
  return path;
}

// The metrics of several blocks of states that go through a section side by side, so that no instruction has to wait
// for the one before it.
template <class Metric, int Size>
struct Bundle {
  Metric of[Size];

  template <class Make>
  static GPUDEC_INLINE Bundle from(Make make) {
    Bundle bundle;
    GPUDEC_UNROLL
    for (int i = 0; i < Size; i++) bundle.of[i] = make(i);
    return bundle;
  }
  template <class Other>
  GPUDEC_INLINE Bundle operator+(const Bundle<Other, Size>& other) const {
    return from([&](int i) { return of[i] + other.of[i]; });
  }
  GPUDEC_INLINE void operator+=(Metric value) {
    GPUDEC_UNROLL
    for (int i = 0; i < Size; i++) of[i] += value;
  }
};

template <class V, class Metric, int Size>
GPUDEC_INLINE V smaller(Bundle<Metric, Size> a, Bundle<Metric, Size> b) {
  return V::from([&](int i) { return smaller(a.of[i], b.of[i]); });
}

// A value for each of a thread's own states. All are asked for before the first is needed.
template <class T>
GPUDEC_INLINE Bundle<T, kOwnStates> own_values(Column<T> column) {
  return Bundle<T, kOwnStates>::from([&](int own) { return column[own]; });
}

// Four independent instructions cover the four cycles that each takes.
constexpr GPUDEC_INLINE int bundle_size(int blocks) { return blocks % 4 == 0 ? 4 : blocks % 2 == 0 ? 2 : 1; }

// What a code bit that is linear in the state adds to a branch metric. The part that comes from a thread's first state
// is worked out once, and the rest is a constant for each of its own states.
template <class Metric>
struct BitMetric {
  Metric if_even;
  Metric if_odd;

  static GPUDEC_INLINE BitMetric of(Metric value, uint32_t first_taps) {
    const bool flipped = odd_weight(first_taps);
    return {flipped ? value : Metric(0), flipped ? Metric(0) : value};
  }
  GPUDEC_INLINE Metric operator()(uint32_t own_taps) const { return odd_weight(own_taps) ? if_odd : if_even; }
};
