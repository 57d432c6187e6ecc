// Frames into the batch, drawn or from the caller. One thread per frame.

struct Channel {
  uint32_t seed_low;
  uint32_t seed_high;
  uint32_t stream;
  float amplitude;
};

extern "C" __global__ void draw_frames(BATCH_PARAMETERS, Count first_frame, Count seed, uint32_t stream,
                                       float amplitude) {
  const Batch batch = BATCH;
  const uint32_t frame = thread_index();
  if (frame >= frames) return;
  const Code code(tables);
  const Halves index{first_frame + frame};
  const Channel channel{Halves{seed}.low(), Halves{seed}.high(), stream, amplitude};
  draw_frame(code, channel, index.low(), index.high(), batch.of(sent, frame), batch.of(soft, frame));
  quantize<false>(code, kSpan, batch.of(soft, frame), batch.of(llr, frame));
  batch.of(notes, frame)[kUnsuited] = 0;
}

constexpr Word kInfinityBits = 0x7F800000u;

template <class T>
struct CallersRow {
  const T* row;

  // A value that float32 cannot hold becomes infinite, which sends its frame to the CPU's 64-bit metrics.
  GPUDEC_INLINE float operator[](int position) const {
    const T value = row[position];
    return sizeof(T) == 8 && float(value) == 0.0f && value != 0 ? as_real(kInfinityBits) : float(value);
  }
};

template <class T>
GPUDEC_INLINE Int load_row(const Batch& batch, const void* rows, uint32_t frame) {
  const CallersRow<T> row{static_cast<const T*>(rows) + Count(frame) * CodeSizes::block_length};
  return quantize<true>(Code(batch.tables), kSpan, row, batch.of(batch.llr, frame));
}

extern "C" __global__ void load_frames(BATCH_PARAMETERS, const void* rows, int bytes_per_value) {
  const Batch batch = BATCH;
  const uint32_t frame = thread_index();
  if (frame >= frames) return;
  batch.of(notes, frame)[kUnsuited] = bytes_per_value == 1   ? load_row<signed char>(batch, rows, frame)
                                      : bytes_per_value == 4 ? load_row<float>(batch, rows, frame)
                                                             : load_row<double>(batch, rows, frame);
}
