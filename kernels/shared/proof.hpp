// A sweep's proof that the word sent is the one best path of its frame, which is all that most frames need.
//
// Flipped by the word sent, the received values make that word the zero path, with cost 0. Each is then rounded
// strictly downwards, so a path that sends any 1 really costs more than it seems to. If no path seems to cost less than
// 0, the word sent has rank 1. Such a pass needs no tags, no stored rows and no traceback, and 16 bits hold its sums.
// A path that ties with the word sent seems cheaper, so the exact passes settle every tie, in the order of `decode`.
//
// A tail-biting path keeps its cost when a start cost of its state is taken off again at the end. So a frame of `ml`
// that fails may try once more, from balanced start costs.

struct ProofScale {
  static constexpr float kLargestSum = 32000.0f;  // of `span` values; the rest of 2^15 is room for their rounding

  Real factor;

  GPUDEC_INLINE ProofScale(int span, Real largest) : factor(kLargestSum / (float(span) * largest)) {}

  // Below flipped * factor by 1/4 at least, which is more than the exact passes round by.
  GPUDEC_INLINE Int lower_bound(Real flipped) const {
    constexpr int kLift = 16384;  // makes the value positive, so that the conversion rounds it down
    return to_int(flipped * factor + (kLift - 0.25f)) - kLift;
  }
};

// From the best costs of ending and of starting in a state, each less that of state 0.
template <class V>
GPUDEC_INLINE V proof_start_cost(V ending, V starting) {
  return (ending - starting) >> 1;
}
