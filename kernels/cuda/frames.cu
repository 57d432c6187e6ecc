// Draws a sweep's frames into a batch, a thread for each. It runs shared/channel.hpp, so the CPU draws the same bits.

// Draws the frames whose origins are listed from `first` on, or else the origins from `first` on themselves.
extern "C" __global__ void __launch_bounds__(kDrawThreads)
    draw_frames(const Code code, const Batch batch, const Channel channel, const uint32_t* listed, uint32_t first) {
  const uint32_t frame = thread_index();
  if (frame >= batch.frames) return;
  const uint32_t origin = listed ? listed[first + frame] : first + frame;
  const WordPair index{channel.first_frame + origin};
  const Column<Real> received = scratch(batch.received, kDrawThreads, threadIdx.x);
  draw_signs(code, channel, index.low(), index.high(), batch.sent.of(frame), received);
  if (is_bitwise(code)) receive_bits(code, channel, index.low(), index.high(), received);
  else receive_groups(code, channel, index.low(), index.high(), false, received);
  quantize<false>(code, code.span, received, batch.llr.of(frame));
  batch.notes.of(frame)[kOrigin] = origin;
  batch.notes.of(frame)[kUnsuited] = 0;
}
