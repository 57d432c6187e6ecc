// A frame's values as bytes in the order of the trellis, so that a pass may begin at any stage and read whole stages.

constexpr int kStageUnits = divide_up(Code::outputs, kUnitBytes);
constexpr int kStagePitch = kStageUnits * kTileColumns;

// The table `byte_places` gives the place of each value from the start of its frame's column.
GPUDEC_INLINE uint8_t& byte_at(Column<Unit> bytes, uint32_t place) {
  return reinterpret_cast<uint8_t*>(bytes.data)[place];
}

GPUDEC_INLINE void fill_punctured(const Code& code, int zero, int part, int parts, Column<Unit> bytes) {
  for (int i = part; i < code.punctured_count; i += parts) byte_at(bytes, code.punctured_places[i]) = zero;
}

// Goes round the stages of a tail-biting frame. Any other goes on into its tail.
struct StageCursor {
  Column<Unit> bytes;
  uint32_t place;
  uint32_t end;

  GPUDEC_INLINE StageCursor(const Code& code, Column<Unit> column, uint32_t first_stage)
      : bytes(column), place(first_stage * kStagePitch), end(code.stages * kStagePitch) {}

  // The unit that holds that output of the current stage, or of a later one.
  GPUDEC_INLINE Word unit(int output, int ahead = 0) const {
    return (bytes.data + place)[ahead * kStagePitch + output / kUnitBytes * kTileColumns];
  }
  GPUDEC_INLINE void next() {
    place += kStagePitch;
    if (Code::tail_biting && place == end) place = 0;
  }
};

// 2^(slope byte + intercept) for one byte of a unit.
struct BytePower {
  static constexpr float kCarrier = 32768.0f;  // a float whose second byte counts whole numbers

  float slope;
  float intercept;

  // The power is 1 for the byte `zero`.
  GPUDEC_INLINE BytePower(float per_step, int zero) : slope(per_step), intercept(-per_step * (kCarrier + zero)) {}

  // Of one output of each unit: the first's is `output`, and each next one's `step` further.
  template <int Size>
  GPUDEC_INLINE Bundle<float, Size> operator()(const Bundle<Word, Size>& units, int output, int step = 0) const {
    using Floats = Bundle<float, Size>;
    const auto carried = Floats::from([&](int i) {
      return as_real(pick_bytes(units.of[i], as_word(kCarrier), 0x7404 + 0x10 * ((output + i * step) % kUnitBytes)));
    });
    const auto exponents = Floats::from([&](int i) { return __fmaf_rn(carried.of[i], slope, intercept); });
    return Floats::from([&](int i) { return approximate_exp2(exponents.of[i]); });
  }
};

// The values of two frames, as run_sections reads them: each byte less `zero`, times `Factor`.
template <class Metric, int Factor = 1>
struct PairReader {
  StageCursor frames[2];
  Metric zero;
  int used = 0;  // outputs of the current stage

  GPUDEC_INLINE Metric peek(int ahead) const {
    const int output = used + ahead;
    const Word choice = 0x0400 + 0x0101 * (output % kUnitBytes);
    const Word bytes = pick_bytes(frames[0].unit(output), frames[1].unit(output), choice) & 0x00FF00FF;
    return Metric::of_word((bytes - zero.word) * Factor);
  }

  // No section runs past the end of its stage.
  GPUDEC_INLINE void skip(int count) {
    used += count;
    if (used == Code::outputs) next_stage();
  }

  GPUDEC_INLINE void next_stage() {
    used = 0;
    frames[0].next();
    frames[1].next();
  }

  template <int Size>
  GPUDEC_INLINE Bundle<Metric, Size> take() {
    used = 0;
    return Bundle<Metric, Size>::from([&](int bit) {
      const Metric value = peek(bit % Code::outputs);
      if ((bit + 1) % Code::outputs == 0) next_stage();
      return value;
    });
  }

  template <int Size, class Run>
  GPUDEC_INLINE void for_each(int count, Run run) {
#pragma unroll 1
    while (count-- > 0) run(take<Size>().of);
  }
};
