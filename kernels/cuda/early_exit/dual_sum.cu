// The genie-aided early exit by a Chernoff bound, summed over the dual code as Hartmann and Rudolph do. Its plain twin
// is exit_by_pairs with one lap.
//
// Let each path weigh 2^(-slope metric). The word sent weighs 1, so if all paths together weigh less than 2, no other
// has a metric of 0 or less. The sum runs on the Walsh-Hadamard transform of the states' weights, where a stage of a
// code of rate (n - 1)/n has two branches into a state, not 2^(n - 1).
//
// Invariant: `sums` is exactly the transform of weights that are no smaller than the true ones. A stage's roundings
// move each state's weight by less than 13 * 2^-24 g[0] sums[0], and kCushion adds more than that to each.
// docs/methods/cuda.md has the proof.

constexpr float kCushion = 1 + kStates * (16.0f / (1 << 24));

// The dual code's bits on the branch with these register contents.
constexpr GPUDEC_INLINE int dual_label(int contents) {
  int label = 0;
  for (int j = 0; j < Code::outputs; j++) {
    int taps = contents & kParityChecks[j];
    for (; taps; taps &= taps - 1) label ^= 1 << j;
  }
  return label;
}

template <int State = 0>
GPUDEC_INLINE void dual_stage(const float* g, const float* before, float* after) {
  constexpr int kEven = dual_label(2 * State);
  constexpr int kOdd = dual_label(2 * State + 1);
  const float even = State == 0 ? g[0] * kCushion : g[kEven];
  after[State] = __fmaf_rn(even, before[2 * State % kStates], g[kOdd] * before[(2 * State + 1) % kStates]);
  if constexpr (State + 1 < kStates) dual_stage<State + 1>(g, before, after);
}

// g[label] is half the product of 1 + w over the label's zeros and of 1 - w over its ones, with five roundings.
GPUDEC_INLINE Bundle<float, 16> transformed_weights(const Bundle<float, 4>& w) {
  const auto two = [&](int first, float factor) {
    return Bundle<float, 4>::from([&](int label) {
      const float one = __fmaf_rn(w.of[first], bit_of(label, 0) ? -factor : factor, factor);
      return __fmaf_rn(one, bit_of(label, 1) ? -w.of[first + 1] : w.of[first + 1], one);
    });
  };
  const auto low = two(0, 0.5f);
  const auto high = two(2, 1.0f);
  return Bundle<float, 16>::from([&](int label) { return low.of[label % 4] * high.of[label / 4]; });
}

template <bool Applies>
GPUDEC_INLINE float sum_over_paths(const Code& code, const BytePower& weight, StageCursor cursor) {
  if constexpr (Applies) {
    const auto take = [&] {
      const Word unit = cursor.unit(0);
      cursor.next();
      const auto weights = weight(Bundle<Word, 4>{{unit, unit, unit, unit}}, 0, 1);
      return Bundle<float, 4>::from([&](int j) { return j < Code::outputs ? weights.of[j] : 0.0f; });
    };
    float sums[kStates] = {kStates};
    auto next = take();
#pragma unroll 2
    for (int stage = 0; stage < code.stages; stage++) {
      const auto g = transformed_weights(next);
      next = take();
      float after[kStates];
      dual_stage(g.of, sums, after);
      GPUDEC_UNROLL
      for (int state = 0; state < kStates; state++) sums[state] = after[state];
    }
    return sums[0];
  }
  return 0;
}

extern "C" __global__ void __launch_bounds__(kThreads)
    exit_by_dual_sum(const Code code, const Exits exits, const Findings findings, const Channel channel,
                     uint32_t frames, int is_last) {
  if constexpr (kHasDualSum) {
    const Column<Unit> bytes = scratch(exits.bytes, kThreads, threadIdx.x);
    const ApproximateAwgn source(code, channel.amplitude);
#pragma unroll 1
    for (uint32_t origin = thread_index(); origin < frames; origin += gridDim.x * kThreads) {
      draw_values(source, SentWord(code, channel, exits, {channel.first_frame + origin}), 0, 1, bytes);
      const StageCursor cursor(code, bytes, quiet_cut(code, exits, source.scale.zero, bytes));
      // An overflow gives infinity or NaN.
      const bool exits_early = sum_over_paths<kHasDualSum>(code, {-exits.sum_slope, source.scale.zero}, cursor) < 2;
      if (!exits_early) leave_open(findings, is_last, origin);
    }
  }
}
