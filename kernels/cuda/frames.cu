// Frames into a batch, drawn or from the caller, and decisions out of it.

// Draws the frames whose origins are listed from `first` on, or else the origins from `first` on themselves.
extern "C" __global__ void __launch_bounds__(kDrawThreads)
    draw_frames(const Code code, const Batch batch, const Channel channel, const uint32_t* listed, uint32_t first) {
  const uint32_t frame = thread_index();
  if (frame >= batch.frames) return;
  const uint32_t origin = listed ? listed[first + frame] : first + frame;
  const Halves index{channel.first_frame + origin};
  const Column<Real> received = scratch(batch.received, kDrawThreads, threadIdx.x);
  draw_frame(code, channel, index.low(), index.high(), batch.sent.of(frame), received);
  quantize<false>(code, code.span, received, batch.llr.of(frame));
  batch.notes.of(frame)[kOrigin] = origin;
  batch.notes.of(frame)[kUnsuited] = 0;
}

// A thread's row of the caller's LLRs. The threads of a block read a tile of all their rows together, a warp along each
// row, and turn it round in shared memory. So all must ask for the same positions in the same order.
template <class T>
struct CallersRow {
  static constexpr Word kInfinityBits = 0x7F800000u;
  static constexpr int kPitch = kTileWidth + 1;  // odd, so that a column lies in all banks

  const T* rows;  // of this block
  uint32_t count;
  uint32_t length;
  int& loaded_tile;

  GPUDEC_INLINE float operator[](int position) const {
    float* const tile = reinterpret_cast<float*>(shared_memory);
    if (position / kTileWidth != loaded_tile) {
      loaded_tile = position / kTileWidth;
      const uint32_t column = threadIdx.x % kTileWidth;
      const uint32_t wanted = smaller<uint32_t>(loaded_tile * kTileWidth + column, length - 1);
      constexpr int kRowsAtOnce = kThreads / kTileWidth;
      T values[kTileWidth];
      GPUDEC_UNROLL
      for (int i = 0; i < kTileWidth; i++) {
        values[i] = rows[smaller(i * kRowsAtOnce + threadIdx.x / kTileWidth, count - 1) * length + wanted];
      }
      __syncthreads();
      GPUDEC_UNROLL
      for (int i = 0; i < kTileWidth; i++) {
        tile[(i * kRowsAtOnce + threadIdx.x / kTileWidth) * kPitch + column] = narrowed(values[i]);
      }
      __syncthreads();
    }
    return tile[threadIdx.x * kPitch + position % kTileWidth];
  }

  // A value that float32 cannot hold becomes infinite, which sends its frame to the CPU's 64-bit metrics.
  static GPUDEC_INLINE float narrowed(T value) {
    return sizeof(T) == 8 && float(value) == 0.0f && value != 0 ? as_real(kInfinityBits) : float(value);
  }
};

template <class T>
GPUDEC_INLINE Int load_row(const Code& code, const Batch& batch, const void* rows) {
  const uint32_t first = blockIdx.x * kThreads;
  int loaded_tile = -1;
  const CallersRow<T> row{static_cast<const T*>(rows) + Count(first) * code.block_length, batch.frames - first,
                          uint32_t(code.block_length), loaded_tile};
  // A thread past the last frame repeats that one, since it must meet the others at the barriers.
  return quantize<true>(code, code.span, row, batch.llr.of(smaller(thread_index(), batch.frames - 1)));
}

extern "C" __global__ void __launch_bounds__(kThreads)
    load_frames(const Code code, const Batch batch, const void* rows, int bytes_per_value) {
  const Int unsuited = bytes_per_value == 1   ? load_row<signed char>(code, batch, rows)
                       : bytes_per_value == 4 ? load_row<float>(code, batch, rows)
                                              : load_row<double>(code, batch, rows);
  const uint32_t frame = thread_index();
  if (frame >= batch.frames) return;
  batch.notes.of(frame)[kOrigin] = frame;
  batch.notes.of(frame)[kUnsuited] = unsuited;
}

// A block writes the decisions of kThreads frames as one stretch of bytes. Those of hard frames mean nothing yet.
extern "C" __global__ void __launch_bounds__(kThreads)
    write_decisions(const Code code, const Batch batch, uint8_t* bits, uint8_t* ok, long long* rank) {
  const uint32_t length = input_length(code) - code.crc_degree;
  const uint32_t first = blockIdx.x * kThreads;
  const uint32_t bytes = smaller<uint32_t>(kThreads, batch.frames - first) * length;
  uint8_t* const stretch = bits + Count(first) * length;
  uint32_t frame = first + threadIdx.x / length;
  uint32_t bit = threadIdx.x % length;
  for (uint32_t byte = threadIdx.x; byte < bytes; byte += kThreads) {
    const uint32_t position = code.message_positions[bit];
    stretch[byte] = bit_of(batch.decoded.of(frame)[position / kBitsPerWord], position % kBitsPerWord);
    bit += kThreads % length;
    frame += kThreads / length + (bit >= length);
    if (bit >= length) bit -= length;
  }
  if (thread_index() >= batch.frames) return;
  ok[thread_index()] = batch.notes.of(thread_index())[kFound];
  rank[thread_index()] = 1;
}

// Copies the listed rows of a caller's array into a packed one, or back, for the frames that the CPU decodes.
extern "C" __global__ void __launch_bounds__(kThreads)
    move_rows(uint8_t* all, uint8_t* packed, const uint32_t* listed, uint32_t row_bytes, int back) {
  uint8_t* const own = all + Count(listed[blockIdx.x]) * row_bytes;
  uint8_t* const copy = packed + Count(blockIdx.x) * row_bytes;
  const uint8_t* const from = back ? copy : own;
  uint8_t* const to = back ? own : copy;
  for (uint32_t byte = threadIdx.x; byte < row_bytes; byte += kThreads) to[byte] = from[byte];
}
