// The exact passes have int metrics with tags, and lower each row by the metric of state 0. The proof's metrics are
// whole numbers held in floats, which most GPUs add twice as fast, and it needs neither.

template <class Metric>
constexpr bool kHasTags = false;
template <>
constexpr bool kHasTags<int> = true;

template <>
GPUDEC_INLINE float smaller<float>(float a, float b) {
  return fminf(a, b);
}

// The compiler drops the addition of this zero, but not that of a positive one.
template <class Metric>
constexpr GPUDEC_INLINE Metric nothing() {
  return Metric(-0.0f);
}

template <class Metric>
GPUDEC_INLINE Metric lowered(Metric metric, Metric bias) {
  return kHasTags<Metric> ? metric - bias : metric;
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
  GPUDEC_INLINE Bundle operator+(const Bundle& other) const {
    return from([&](int i) { return of[i] + other.of[i]; });
  }
  GPUDEC_INLINE void operator+=(Metric value) {
    *this = from([&](int i) { return of[i] + value; });
  }
};

template <class V, class Metric, int Size>
GPUDEC_INLINE V smaller(Bundle<Metric, Size> a, Bundle<Metric, Size> b) {
  return V::from([&](int i) { return smaller(a.of[i], b.of[i]); });
}

// A value for each of a thread's own states. All are asked for before the first is needed.
template <class T>
GPUDEC_INLINE Bundle<int, kOwnStates> own_values(Column<T> column) {
  return Bundle<int, kOwnStates>::from([&](int own) { return column[own]; });
}

constexpr GPUDEC_INLINE int bundle_size(int blocks) { return blocks % 4 == 0 ? 4 : blocks % 2 == 0 ? 2 : 1; }

// The cost of a code bit that is linear in the state. The part that comes from a thread's first state is worked out
// once, and the rest is a constant for each of its own states.
template <class Metric>
struct BitCost {
  Metric if_even;
  Metric if_odd;

  static GPUDEC_INLINE BitCost of(Metric value, uint32_t first_taps) {
    const bool flipped = odd_weight(first_taps);
    return {flipped ? value : nothing<Metric>(), flipped ? nothing<Metric>() : value};
  }
  GPUDEC_INLINE Metric operator()(uint32_t own_taps) const { return odd_weight(own_taps) ? if_odd : if_even; }
};
