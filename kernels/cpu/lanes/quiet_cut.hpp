// Rotates tail-biting frames so that each begins where it was received most reliably.
//
// A pass that may start and end anywhere is misled by noise near the ends of the frame. But the encoder is the same at
// every stage, so a rotated tail-biting path is one too, with the same metric on the rotated values. Any cut is
// therefore as right as any other, and the constants here are judgements that affect only how many frames exit early.

class QuietCut {
  using V = Vector<int16_t>;
  using Sums = Vector<uint16_t>;  // which may wrap round: that only makes a cut worse

 public:
  // Measured: with 64 states the rotation takes as long as the balanced passes that it saves.
  static constexpr int kLeastMemory = 7;

  explicit QuietCut(const DecoderTables& tables)
      : forward(by_stage(tables.forward)),
        backward(by_stage(tables.backward)),
        code_(tables.code),
        length_(code_.stages * code_.outputs),
        noise_(code_.stages),
        smoothed_(code_.stages),
        rows_(2 * length_) {}

  // The trellises of rotated frames, whose rows are the encoder's outputs in order, punctured or not.
  const Trellis forward;
  const Trellis backward;

  int length() const { return length_; }

  // `values` are flipped by the word sent. The result is valid until the next call.
  const V* rotate(const V* values) {
    V* in = rows_.data();
    V* out = in + length_;
    const uint32_t* const positions = code_.positions;
    const int length = length_;
    for (int i = 0; i < length; i++) in[i] = values[positions[i]];
    const V cuts = quietest_stages(values, in);
    // A barrel shifter: each lane has a rotation of its own.
    for (int stages = 1; stages < code_.stages; stages *= 2) {
      const V moves = (cuts & int16_t(stages)) != 0;
      const int shift = stages * code_.outputs;
      for (int i = 0; i < length - shift; i++) out[i] = moves ? in[i + shift] : in[i];
      for (int i = length - shift; i < length; i++) out[i] = moves ? in[i + shift - length] : in[i];
      std::swap(in, out);
    }
    return in;
  }

 private:
  static constexpr int kDecayBits = 3;  // noise counts 7/8 as much for each stage that it is away from the cut
  static constexpr int kWarmUp = 16;    // stages, after which a smoothed sum has forgotten its start

  static Trellis by_stage(const Trellis& trellis) {
    Trellis copy{{}, trellis.sections, trellis.widest, trellis.outputs};
    for (Section& section : copy.sections)
      section.positions = trellis.outputs + (section.positions - trellis.sections[0].positions);
    return copy;
  }

  V quietest_stages(const V* values, const V* by_stage) {
    constexpr int kSampleBits = 4;
    const int stages = code_.stages;
    V usual{};
    for (int i = 0; i < 1 << kSampleBits; i++) usual += values[i * code_.block_length >> kSampleBits] >> kSampleBits;
    Sums* const noise = noise_.data();
    const uint32_t* position = code_.positions;
    for (int stage = 0; stage < stages; stage++) {
      Sums sum{};
      for (int j = 0; j < code_.outputs; j++) {
        const V value = *by_stage++;
        if (*position++ == uint32_t(code_.block_length)) continue;
        // Convex, like the odds of an error: a weak value counts a little, and a wrong one four times as much.
        sum += (Sums)((usual - smaller(value, usual)) >> 2) - (Sums)smaller(value, V{});
      }
      noise[stage] = sum >> 1;
    }
    const int warm_up = std::min(kWarmUp, stages);
    Sums before{};
    Sums after{};
    const auto add = [&](Sums& sum, int stage) { sum += noise[stage] - (sum >> kDecayBits); };
    for (int i = warm_up; i > 0; i--) {
      add(before, stages - i);
      add(after, i - 1);
    }
    for (int stage = 0; stage < stages; stage++) {
      smoothed_[stage] = before;
      add(before, stage);
    }
    Sums least = ~Sums{};
    V cuts{};
    for (int stage = stages - 1; stage >= 0; stage--) {
      add(after, stage);
      const Sums both = smoothed_[stage] + after;
      cuts = both < least ? V{} + int16_t(stage) : cuts;
      least = smaller(both, least);
    }
    return cuts;
  }

  const EncoderTables& code_;
  const int length_;
  Rows<uint16_t> noise_;  // [stage]
  Rows<uint16_t> smoothed_;
  Rows<int16_t> rows_;
};
