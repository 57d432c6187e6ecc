// The caller's arrays, which have a row for each frame, into a batch and out of it. Every access to them is coalesced.

// A lane's row of the caller's LLRs. The warp reads a tile of all its rows together, along each row, and transposes it
// in shared memory. So all lanes must ask for the same positions in the same order.
template <class T>
struct TransposedRow {
  static constexpr Word kInfinityBits = 0x7F800000u;
  static constexpr int kPitch = kLanes + 1;  // odd, so that a column lies in all banks

  const T* rows;
  uint32_t own_row;
  uint32_t length;
  int& loaded_tile;

  GPUDEC_INLINE float operator[](int position) const {
    float* const tile = reinterpret_cast<float*>(shared_memory) + warp_in_block() * kLanes * kPitch;
    if (position / kLanes != loaded_tile) {
      loaded_tile = position / kLanes;
      const uint32_t wanted = smaller<uint32_t>(loaded_tile * kLanes + lane(), length - 1);
      T values[kLanes];
      GPUDEC_UNROLL
      for (int i = 0; i < kLanes; i++) values[i] = rows[__shfl_sync(kAllLanes, own_row, i) * length + wanted];
      __syncwarp();
      GPUDEC_UNROLL
      for (int i = 0; i < kLanes; i++) tile[i * kPitch + lane()] = narrowed(values[i]);
      __syncwarp();
    }
    return tile[lane() * kPitch + position % kLanes];
  }

  // A value that float32 cannot hold becomes infinite, which sends its frame to the CPU's 64-bit metrics.
  static GPUDEC_INLINE float narrowed(T value) {
    return sizeof(T) == 8 && float(value) == 0.0f && value != 0 ? as_real(kInfinityBits) : float(value);
  }
};

// Calls use(rows) with the type that has so many bytes.
template <class Use>
GPUDEC_INLINE void with_type(const void* rows, int bytes_per_value, Use use) {
  if (bytes_per_value == 1) use(static_cast<const signed char*>(rows));
  else if (bytes_per_value == 4) use(static_cast<const float*>(rows));
  else use(static_cast<const double*>(rows));
}

template <class T>
GPUDEC_INLINE Int quantize_row(const Code& code, const T* rows, uint32_t origin, Column<int> llr) {
  int loaded_tile = -1;
  return quantize<true>(code, code.span, TransposedRow<T>{rows, origin, uint32_t(code.block_length), loaded_tile}, llr);
}

// Loads all rows, or those that the packed pass has left open. A lane past the last frame helps to read the tiles, and
// fills a spare column of the batch.
extern "C" __global__ void __launch_bounds__(kThreads)
    load_llrs(const Code code, const Batch batch, const Findings findings, const void* rows, int bytes_per_value) {
  const uint32_t frame = thread_index();
  if (frame - lane() >= batch.slots(0)) return;
  const uint32_t place = smaller(frame, batch.slots(0) - 1);
  const uint32_t origin = batch.is_gathered ? findings.open[place] : place;
  with_type(rows, bytes_per_value, [&](const auto* typed) {
    batch.notes.of(frame)[kUnsuited] = quantize_row(code, typed, origin, batch.llr.of(frame));
  });
  batch.notes.of(frame)[kOrigin] = origin;
}

// A warp writes the decisions of its frames, along each row. Those of frames that are not settled mean nothing yet.
extern "C" __global__ void __launch_bounds__(kThreads)
    store_decisions(const Code code, const Batch batch, uint8_t* bits, uint8_t* ok, long long* rank) {
  constexpr int kAtOnce = 8;
  const uint32_t first = thread_index() - lane();
  if (first >= batch.slots(0)) return;
  const uint32_t count = smaller<uint32_t>(kLanes, batch.slots(0) - first);
  const uint32_t length = input_length(code) - code.crc_degree;
  const Column<uint32_t> notes = batch.notes.of(first + smaller(lane(), count - 1));
  const uint32_t origin = notes[kOrigin];
  if (lane() < count) {
    ok[origin] = notes[kFound];
    rank[origin] = notes[kRank];
  }
  for (uint32_t bit = lane(); bit - lane() < length; bit += kLanes) {
    const uint32_t position = code.message_positions[smaller(bit, length - 1)];
    const uint32_t* const words = &batch.decoded.of(first)[position / kBitsPerWord];
    for (uint32_t done = 0; done < count; done += kAtOnce) {
      const auto some = Bundle<Word, kAtOnce>::from([&](int i) { return words[done + i]; });
      const auto starts =
          Bundle<uint32_t, kAtOnce>::from([&](int i) { return __shfl_sync(kAllLanes, origin * length, done + i); });
      GPUDEC_UNROLL
      for (int i = 0; i < kAtOnce; i++) {
        if (done + i < count && bit < length) bits[starts.of[i] + bit] = bit_of(some.of[i], position % kBitsPerWord);
      }
    }
  }
}

// Copies the listed rows of a caller's array into a packed one, or back, for the frames that the CPU decodes.
extern "C" __global__ void __launch_bounds__(kThreads)
    copy_rows(uint8_t* all, uint8_t* packed, const uint32_t* listed, uint32_t row_bytes, int back) {
  uint8_t* const own = all + Count(listed[blockIdx.x]) * row_bytes;
  uint8_t* const copy = packed + Count(blockIdx.x) * row_bytes;
  const uint8_t* const from = back ? copy : own;
  uint8_t* const to = back ? own : copy;
  for (uint32_t byte = threadIdx.x; byte < row_bytes; byte += kThreads) to[byte] = from[byte];
}

// CuPy compiles with subnormal floats flushed to zero, so these look at a float's bits.
template <class T>
GPUDEC_INLINE bool is_zero(T value) {
  if constexpr (sizeof(T) == 4) return as_word(value) << 1 == 0;
  else return value == 0;
}
template <class T>
GPUDEC_INLINE bool is_negative(T value) {
  if constexpr (sizeof(T) == 4) return as_word(value) > FloatBits::kSign;
  else return value < 0;
}

// What `corrected` is counted from: for each 32 values, a word of those that are negative and one of those that are
// zero. A warp takes kLanes such groups, and each lane keeps the words of one.
extern "C" __global__ void __launch_bounds__(kThreads)
    pack_signs(const void* values, int bytes_per_value, uint32_t count, Run<Word, 2>* signs) {
  const uint32_t first = (thread_index() - lane()) * kLanes;
  if (first >= count) return;
  Run<Word, 2> own{};
  with_type(values, bytes_per_value, [&](const auto* typed) {
#pragma unroll 8
    for (uint32_t group = 0; group < kLanes; group++) {
      const auto value = typed[smaller(first + group * kLanes + lane(), count - 1)];
      const Word negative = __ballot_sync(kAllLanes, is_negative(value));
      const Word zero = __ballot_sync(kAllLanes, is_zero(value));
      if (group == lane()) own = {{negative, zero}};
    }
  });
  if (thread_index() * kLanes < count) signs[thread_index()] = own;
}
