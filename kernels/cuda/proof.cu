// A sweep's proof that the word sent is the best path, as shared/proof.hpp defines it. A short frame that is proven at
// once leaves nothing in global memory.
//
// Floats hold the sums exactly up to 2^24. Only a frame whose best path lies that far below the word sent gets there,
// and no rounding can save it.

// Until the noise is drawn, every 16th row of a frame's bounds holds the bits that are sent from there on.
constexpr int kBitsPerRow = 16;

// The word sent is an affine function of the random bits. For a short code, `word_sums` has what each of their nibbles
// adds to it, by [128 code bits][nibble][value]. That takes a tenth of the instructions of the CRC and the encoder.
GPUDEC_INLINE void look_up_word(const Code& code, const Channel& channel, Halves index, Column<int16_t> rows) {
  constexpr int kNibbleBits = 4;
  constexpr int kNibbles = kBitsPerWord / kNibbleBits;
  constexpr int kValues = power_of_two(kNibbleBits);
  const CodeBits* sums = reinterpret_cast<const CodeBits*>(code.word_sums);
  for (int first = 0; first < code.block_length; first += CodeBits::kBits) {
    CodeBits bits{};
    for (int done = 0; done < input_words(code); done += 4) {
      Word random[4];
      draw_block(channel, index.low(), index.high(), kFirstMessageBlock + done / 4, random);
      GPUDEC_UNROLL
      for (int j = 0; j < 4; j++) {
        if (done + j >= input_words(code)) break;
        const auto parts = Bundle<CodeBits, kNibbles>::from(
            [&](int i) { return sums[i * kValues + field_of(random[j], kNibbleBits, i)]; });
        GPUDEC_UNROLL
        for (int i = 0; i < kNibbles; i++) bits.add(parts.of[i]);
        sums += kNibbles * kValues;
      }
    }
    GPUDEC_UNROLL
    for (int bit = 0; bit < CodeBits::kBits; bit += kBitsPerRow) {
      const Word field = field_of(bits.words[bit / kBitsPerWord], kBitsPerRow, bit % kBitsPerWord / kBitsPerRow);
      if (first + bit < code.block_length) rows[first + bit] = field;
    }
  }
}

GPUDEC_INLINE void encode_word(const Code& code, const Channel& channel, Halves index, Column<Word> inputs,
                               Column<int16_t> rows) {
  for (int first = 0; first < code.block_length; first += kBitsPerRow) rows[first] = 0;
  draw_inputs(code, channel, index.low(), index.high(), inputs);
  encode_inputs(code, inputs, [&](uint32_t position, Word sign) {
    if (sign) rows[position / kBitsPerRow * kBitsPerRow] |= power_of_two(position % kBitsPerRow);
  });
}

// Replaces the word sent by the lower bounds of the frame's values, flipped by that word.
template <class Model>
GPUDEC_INLINE void bound_values(const Code& code, const Channel& channel, const Model& model, Halves index,
                                Column<int16_t> bounds) {
  const ProofScale scale(code.proof_span, model.largest());
  Word sent = 0;
  for (int first = 0; first < code.block_length; first += 4) {
    sent = first % kBitsPerRow ? sent / power_of_two(4) : bounds[first];
    Word random[4];
    draw_block(channel, index.low(), index.high(), first / 4, random);
    Real noise[4];
    model.draw(random, noise);
    const auto flipped =
        Bundle<Real, 4>::from([&](int j) { return model.flipped(noise[j], FloatBits::sign_from(sent >> j)); });
    const auto found = Bundle<Int, 4>::from([&](int j) { return scale.lower_bound(model.bounded(flipped.of[j])); });
    GPUDEC_UNROLL
    for (int j = 0; j < 4; j++) bounds[first + j] = found.of[j];
  }
}

GPUDEC_INLINE void draw_bounds(const Code& code, const Channel& channel, Halves index, Column<Word> inputs,
                               Column<int16_t> bounds) {
  if (code.has_word_sums) look_up_word(code, channel, index, bounds);
  else encode_word(code, channel, index, inputs, bounds);
  with_model(channel, [&](const auto model) { bound_values(code, channel, model, index, bounds); });
  bounds[code.block_length] = 0;
}

// Only the team's first member learns the answer.
GPUDEC_INLINE bool any_negative(const Team& team, const Row<float>& row) {
  float lowest = 0;
  GPUDEC_UNROLL
  for (int own = 0; own < kOwnStates; own++) {
    if (team.has_state(own)) lowest = smaller(lowest, row.own[own]);
  }
  return team.least(lowest) < 0;
}

GPUDEC_INLINE void leave_unproven(const Findings& findings, uint32_t origin) {
  findings.unproven[take_place(findings.counters[kUnproven])] = origin;
}

// Stores a frame's bounds and end costs at its seat.
GPUDEC_INLINE void bring_along(const Team& team, const Code& code, const Proofs& proofs, uint32_t seat,
                               Column<int16_t> bounds, const Row<float>& row) {
  constexpr int kAtOnce = 4;
  const Column<int16_t> kept = proofs.bounds.of(seat);
  for (int first = kAtOnce * team.member; first < code.block_length; first += kAtOnce * kTeamSize) {
    const auto some = Bundle<int16_t, kAtOnce>::from([&](int i) { return bounds[first + i]; });
    GPUDEC_UNROLL
    for (int i = 0; i < kAtOnce; i++) kept[first + i] = some.of[i];
  }
  if (team.member == 0) kept[code.block_length] = 0;
  const Column<int16_t> ending = share_of(proofs.costs, seat, team.member);
  GPUDEC_UNROLL
  for (int own = 0; own < kOwnStates; own++) ending[own] = to_int(row.own[own] - row.of_state_zero);
}

// Draws kProofFrames frames in each block, a thread for each, and runs the first pass on them, a team for each. With
// `may_balance`, a frame that fails takes a seat for prove_balanced.
extern "C" __global__ void __launch_bounds__(kPassThreads)
    prove(const Code code, const Proofs proofs, const Findings findings, const Channel channel, uint32_t first_origin,
          uint32_t frames, int may_balance) {
  constexpr uint32_t kNoSeat = ~0u;
  const uint32_t first = blockIdx.x * kProofFrames;
  const uint32_t own_frames = smaller<uint32_t>(kProofFrames, frames - first);
  if (threadIdx.x < own_frames) {
    const Halves index{channel.first_frame + first_origin + first + threadIdx.x};
    draw_bounds(code, channel, index, proofs.inputs.of(first + threadIdx.x),
                scratch(proofs.drawn, kProofFrames, threadIdx.x));
  } else if (kInRegisters) {
    return;
  }
  if constexpr (!kInRegisters) __syncthreads();

  Team team(proofs.rows);
#pragma unroll 1
  for (uint32_t done = 0; done < kProofFrames && done < own_frames; done += kTeams) {
    // Or all that follows from a member's states is worked out before the loop, and takes registers all through it.
    if constexpr (!kInRegisters) asm volatile("" : "+r"(team.member));
    const uint32_t frame = done + team.number;
    const Column<int16_t> bounds = scratch(proofs.drawn, kProofFrames, smaller(frame, own_frames - 1));
    Row<float> row;
    start_from(team, float(code.proof_barred), row);
    run_sections<Forward>(team, code, bounds, row);
    add_tail(team, code, bounds, row);
    const bool fails = any_negative(team, row) && team.member == 0 && frame < own_frames;
    if (!Code::tail_biting || !may_balance) {
      if (fails) leave_unproven(findings, first_origin + first + frame);
      continue;
    }
    const uint32_t seat = team.from_first(fails ? take_place(*proofs.seats) : kNoSeat);
    if (seat == kNoSeat) continue;
    if (team.member == 0) proofs.origins[seat] = first_origin + first + frame;
    bring_along(team, code, proofs, seat, bounds, row);
  }
}

extern "C" __global__ void __launch_bounds__(kPassThreads)
    prove_balanced(const Code code, const Proofs proofs, const Findings findings) {
  if constexpr (Code::tail_biting) {
    const Team team(proofs.rows);
    const uint32_t seats = uint32_t(*proofs.seats);
    if (thread_index() == 0) atomicAdd(&findings.counters[kRetried], Count(seats));
    if (team.is_idle(seats)) return;
    const Column<int16_t> bounds = proofs.bounds.of(smaller(team.seat(), seats - 1));
    const Column<int16_t> costs = share_of(proofs.costs, team.seat(), team.member);
    Row<float> row{};
    run_sections<Backward>(team, code, bounds, row);
    team.mirror(row);
    const auto ending = own_values(costs);
    GPUDEC_UNROLL
    for (int own = 0; own < kOwnStates; own++) {
      const int starting = team.has_state(own) ? to_int(row.own[own] - row.of_state_zero) : 0;
      const int start = proof_start_cost(ending.of[own], starting);
      costs[own] = start;
      row.own[own] = to_real(start);
    }
    run_sections<Forward>(team, code, bounds, row);
    // Read again, or the start costs would take registers all through the pass.
    asm volatile("" ::: "memory");
    const auto refunds = own_values(costs);
    GPUDEC_UNROLL
    for (int own = 0; own < kOwnStates; own++) row.own[own] -= to_real(refunds.of[own]);
    if (any_negative(team, row) && team.member == 0 && team.seat() < seats) {
      leave_unproven(findings, proofs.origins[team.seat()]);
    }
  }
}
