// CRC and convolutional encoding, as products with matrices over GF(2). Every step is affine, so a branch-free sum of
// columns serves all encoder families. Its plain twin is tests/reference_encoder.py.
//
// `Code` has the fields that gpudec/codes/encoding.py lists. `inputs` holds the encoder's K + m input bits, 32 to a
// word, first bit lowest.

// What a stage yields: the next state in the low half, and the outputs in the high half, first output lowest.
struct StageResult {
  static constexpr int kStateBits = 16;

  Word bits;

  GPUDEC_INLINE Word state() const { return bits & ((1u << kStateBits) - 1); }
  GPUDEC_INLINE Word outputs() const { return bits >> kStateBits; }
};

// All ones where the highest bit is set.
GPUDEC_INLINE Word spread_highest_bit(Word word) { return as_word(as_int(word) >> 31); }

// A matrix over GF(2), given by `count` columns, times the low bits of `word`.
GPUDEC_INLINE Word apply_columns(const uint32_t* columns, int count, Word word) {
  Word sum{};
  word <<= 32 - count;
  for (int bit = count - 1; bit >= 0; bit--) {
    sum ^= spread_highest_bit(word) & columns[bit];
    word += word;
  }
  return sum;
}

template <class Code>
GPUDEC_INLINE int input_length(const Code& code) {
  return code.stages * code.inputs;
}

template <class Code>
GPUDEC_INLINE int input_words(const Code& code) {
  return (input_length(code) + 31) / 32;
}

template <class Code, class Words>
GPUDEC_INLINE Word apply_to_inputs(const Code& code, const uint32_t* columns, Words inputs) {
  Word sum{};
  for (int first = 0; first < input_length(code); first += 32) {
    const int left = input_length(code) - first;
    sum ^= apply_columns(columns + first, left < 32 ? left : 32, inputs[first / 32]);
  }
  return sum;
}

// The low (half 0) or high 32 bits of the syndrome.
template <class Code, class Words>
GPUDEC_INLINE Word syndrome(const Code& code, Words inputs, int half) {
  return apply_to_inputs(code, code.check_columns + half * input_length(code), inputs) ^ code.check_target[half];
}

// Zero where every CRC holds.
template <class Code, class Words>
GPUDEC_INLINE Word crc_failure(const Code& code, Words inputs) {
  Word failure{};
  for (int half = 0; 32 * half < code.crc_degree; half++) failure |= syndrome(code, inputs, half);
  return failure;
}

// Fills in the check bits, which must be zero before.
template <class Code, class Words>
GPUDEC_INLINE void append_crc(const Code& code, Words inputs) {
  Word remainder{};
  for (int bit = 0; bit < code.crc_degree; bit++) {
    if (bit % 32 == 0) remainder = syndrome(code, inputs, bit / 32);
    const uint32_t position = code.check_positions[bit];
    inputs[position / 32] |= (remainder & 1u) << (position % 32);
    remainder >>= 1;
  }
}

template <class Code, class Words>
GPUDEC_INLINE Word start_state(const Code& code, Words inputs) {
  return code.tail_biting ? apply_to_inputs(code, code.start_columns, inputs) : Word{};
}

// The input bits of the stage that begins at bit `first`, lowest in the word.
template <class Code, class Words>
GPUDEC_INLINE Word stage_inputs(const Code& code, Words inputs, int first) {
  const int used = first % 32;
  Word bits = inputs[first / 32] >> used;
  if (used + code.inputs > 32) bits |= inputs[first / 32 + 1] << (32 - used);
  return bits;
}

// Calls send(position, sign) for each bit that is not punctured, with the bit as the sign of a float.
template <class Code, class Words, class Send>
GPUDEC_INLINE void encode_inputs(const Code& code, Words inputs, Send send) {
  const uint32_t* positions = code.positions;
  const auto send_stage = [&](Word outputs) {
    for (int j = 0; j < code.outputs; j++) {
      const uint32_t position = *positions++;
      if (position < uint32_t(code.block_length)) {
        send(position, FloatBits::sign_from(outputs ^ code.inverted[position]));
      }
      outputs >>= 1;
    }
  };
  Word state = start_state(code, inputs);
  for (int first = 0; first < input_length(code); first += code.inputs) {
    const Word state_and_inputs = state | (stage_inputs(code, inputs, first) << code.memory);
    const StageResult result{apply_columns(code.stage_columns, code.memory + code.inputs, state_and_inputs)};
    state = result.state();
    send_stage(result.outputs());
  }
  for (int stage = 0; stage < code.tail_stages; stage++) {
    send_stage(apply_columns(code.tail_columns + stage * code.memory, code.memory, state));
  }
}
