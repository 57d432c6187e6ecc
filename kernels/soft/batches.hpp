// Takes frames through the lanes of ForwardBackward, and keeps those whose results are proven accurate.

template <class T>
constexpr size_t kLanesOf = sizeof(Vector<T>) / sizeof(T);

// The lanes of the lower or the upper halves of two vectors, in turn.
template <class T, size_t kFirst, size_t... kLane>
GPUDEC_INLINE Vector<T> interleaved(Vector<T> a, Vector<T> b, std::index_sequence<kLane...>) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, kFirst + kLane / 2 + kLane % 2 * kLanesOf<T>...);
#else
  return __builtin_shuffle(a, b, decltype(to_bits(a)){kFirst + kLane / 2 + kLane % 2 * kLanesOf<T>...});
#endif
}

template <class T, size_t kLanes = kLanesOf<T>>
GPUDEC_INLINE void transpose(Vector<T>* rows) {
  _Pragma("GCC unroll 4") for (size_t round = 1; round < kLanes; round *= 2) {
    Vector<T> mixed[kLanes];
    _Pragma("GCC unroll 8") for (size_t i = 0; i < kLanes / 2; ++i) {
      mixed[2 * i] = interleaved<T, 0>(rows[i], rows[i + kLanes / 2], std::make_index_sequence<kLanes>());
      mixed[2 * i + 1] = interleaved<T, kLanes / 2>(rows[i], rows[i + kLanes / 2], std::make_index_sequence<kLanes>());
    }
    _Pragma("GCC unroll 16") for (size_t i = 0; i < kLanes; ++i) rows[i] = mixed[i];
  }
}

// Only an infinite number stays infinite.
template <class To, class From>
GPUDEC_INLINE To converted(From x) {
  if constexpr (sizeof(From) <= sizeof(To)) return To(x);
  constexpr From kMost = From(sizeof(From) > sizeof(To) ? std::numeric_limits<To>::max() : 0);
  return To(__builtin_isinf(double(x)) ? x : x > kMost ? kMost : x < -kMost ? -kMost : x);
}

// From `count` values of the frames `batch` to one frame a lane.
template <class T, class In>
void load_lanes(const In* frames, const size_t* batch, size_t count, const Rows<T>& rows) {
  constexpr size_t kLanes = kLanesOf<T>;
  size_t first = 0;
  for (Vector<T> block[kLanes]; first + kLanes <= count; first += kLanes) {
    for (size_t lane = 0; lane < kLanes; ++lane) {
      T own[kLanes];
      for (size_t i = 0; i < kLanes; ++i) own[i] = converted<T>(frames[batch[lane] * count + first + i]);
      __builtin_memcpy(&block[lane], own, sizeof own);
    }
    transpose<T>(block);
    __builtin_memcpy(&rows[first], block, sizeof block);
  }
  for (; first < count; ++first)
    for (size_t lane = 0; lane < kLanes; ++lane) rows[first][lane] = converted<T>(frames[batch[lane] * count + first]);
}

template <class T, class Out>
void store_lanes(const Rows<T>& rows, const size_t* batch, size_t count, Out* frames) {
  constexpr size_t kLanes = kLanesOf<T>;
  size_t first = 0;
  for (Vector<T> block[kLanes]; first + kLanes <= count; first += kLanes) {
    __builtin_memcpy(block, &rows[first], sizeof block);
    transpose<T>(block);
    for (size_t lane = 0; lane < kLanes; ++lane) {
      T own[kLanes];
      __builtin_memcpy(own, &block[lane], sizeof own);
      for (size_t i = 0; i < kLanes; ++i) frames[batch[lane] * count + first + i] = converted<Out>(own[i]);
    }
  }
  for (; first < count; ++first)
    for (size_t lane = 0; lane < kLanes; ++lane)
      frames[batch[lane] * count + first] = converted<Out>(T(rows[first][lane]));
}

// Turns the LLRs into the ring's values. Returns the largest sum of |LLR| in a step.
template <class Ring, class V = typename Ring::V>
V prepare_values(const Trellis& trellis, const Rows<typename Ring::T>& values) {
  V largest = {};
  for (const Step& step : trellis.steps) {
    V nats = {};
    for (uint32_t bit = 0; bit < trellis.kinds[step.kind].bits; ++bit) {
      const int32_t place = trellis.slot_values[step.first_slot + bit];
      if (place == kNone) continue;
      nats += magnitude(values[place]);
      values[place] = Ring::from_llr(values[place] * typename Ring::T(trellis.value_signs[place]));
    }
    largest = greater(largest, nats);
  }
  return largest;
}

// Puts the LLR of each pair of sums in their front half. Returns the largest that is not infinite by the code's
// structure.
template <class Ring, class V = typename Ring::V>
V take_ratios(const Trellis& trellis, const Rows<typename Ring::T>& sums) {
  V largest = {};
  for (size_t place = 0; place < trellis.wanted_signs.size(); ++place) {
    const typename Ring::T sign = trellis.wanted_signs[place];
    const V llr = Ring::log(sums[2 * place]) - Ring::log(sums[2 * place + 1]);
    if (std::isinf(sign)) {
      sums[place] = V{} + sign;
      continue;
    }
    sums[place] = llr == llr ? llr * sign : V{};  // NaN: no codeword agrees with the known bits
    largest = greater(largest, magnitude(sums[place]));
  }
  return largest;
}

template <class Ring>
void run_batches(const Trellis& trellis, Frames& frames, Progress& progress) {
  using T = typename Ring::T;
  constexpr size_t kLanes = kLanesOf<T>;
  const size_t values = trellis.value_signs.size(), wanted = trellis.wanted_signs.size();
  ForwardBackward<Ring> passes(trellis, progress);
  std::vector<size_t> left;
  for (size_t first = 0; first < frames.pending.size(); first += kLanes) {
    const size_t count = std::min(kLanes, frames.pending.size() - first);
    size_t batch[kLanes];  // spare lanes repeat the last frame
    for (size_t lane = 0; lane < kLanes; ++lane) batch[lane] = frames.pending[first + std::min(lane, count - 1)];
    if (frames.llr_bytes == sizeof(int8_t))
      load_lanes(static_cast<const int8_t*>(frames.llr), batch, values, passes.values);
    else if (frames.llr_bytes == sizeof(float))
      load_lanes(static_cast<const float*>(frames.llr), batch, values, passes.values);
    else load_lanes(static_cast<const double*>(frames.llr), batch, values, passes.values);
    const auto nats = prepare_values<Ring>(trellis, passes.values);
    bool is_done[kLanes];
    for (size_t lane = 0; lane < kLanes; ++lane) is_done[lane] = !Ring::kIsScaled || nats[lane] <= Format<T>::kMostNats;
    if (std::find(is_done, is_done + count, true) != is_done + count) {
      const auto totals = passes.run();
      const auto largest = take_ratios<Ring>(trellis, passes.sums);
      if (frames.llr_bytes == sizeof(double))
        store_lanes(passes.sums, batch, wanted, static_cast<double*>(frames.posteriors));
      else store_lanes(passes.sums, batch, wanted, static_cast<float*>(frames.posteriors));
      for (size_t lane = 0; lane < count; ++lane) {
        frames.log_totals[batch[lane]] = totals.log_total[lane];
        is_done[lane] &= largest[lane] <= totals.largest_llr[lane];
      }
    }
    for (size_t lane = 0; lane < count; ++lane)
      if (!is_done[lane]) left.push_back(batch[lane]);
  }
  frames.pending.swap(left);
}
