// A sweep's genie-aided early exit: it shows that the word sent, which bounds.cuh has made the zero path, is the one
// best path. That is the Viterbi algorithm without decisions, on two frames in each register. Its plain twin is
// forward_pass.
//
// Invariant: if no state ends a lap with a smaller metric than it began with, no path that returns to its start state
// has a negative metric. That holds from any start metrics and from any cut. The first lap starts from equal metrics,
// and so also covers the paths that do not return. Later laps start from what the last has learnt, and then
// leave few frames but those that need a list.

using ExitPair = Pair<false>;

// The metrics of a row are within kExitRange of that of state 0, which can only fall. While that keeps the bit kSafe,
// no half has overflowed into the other.
constexpr int kSafe = 0x4000;
constexpr int kExitStart = ExitPair::kLimit - 1 - kExitRange;
static_assert(kExitRange < kSafe && kSafe < kExitStart, "the metrics may move both ways");

constexpr int kExitFrames = 2 * kTeams;  // of a block, at a time
constexpr int kDrawingParts = divide_up(kPassThreads, kExitFrames);

// The frames of a launch: the origins below `count`, or those that an earlier one has listed.
struct ExitQueue {
  const uint32_t* listed;
  uint32_t count;

  GPUDEC_INLINE uint32_t origin(uint32_t place) const { return listed ? listed[smaller(place, count - 1)] : place; }
};

// Where a launch lists the frames that it leaves open.
GPUDEC_INLINE void leave_open(const Findings& findings, bool is_last, uint32_t origin) {
  (is_last ? findings.open : findings.retried)[take_place(findings.counters[is_last ? kOpen : kRetried])] = origin;
}

// A start metric for a later lap, from the last one's end metrics. Those themselves would pass only just, so a lead
// of state 0 is halved. Any choice is right, and this one left fewest frames of those that need no backward pass.
GPUDEC_INLINE ExitPair damped(ExitPair end, ExitPair of_state_zero) {
  const ExitPair relative = end - (of_state_zero - kExitStart);
  const ExitPair halved = ExitPair::of_word((relative.word + ExitPair(kExitStart).word) >> 1) & 0x7FFF;
  return smaller(relative, halved);
}

// A frame may exit if its half of the result is kExitStart. Only the team's first member learns that.
GPUDEC_INLINE ExitPair run_laps(const Team& team, const Code& code, const Exits& exits, int laps,
                                PairReader<ExitPair> values) {
  Row<ExitPair> row;
  start_from<ExitPair>(team, kExitStart, kExitStart + code.exit_barred, row);
  Word safe = ~0u;
#pragma unroll 1
  for (int lap = 0; lap < laps; lap++) {
    if (Code::tail_biting && lap > 0) {
      GPUDEC_UNROLL
      for (int own = 0; own < kOwnStates; own++) {
        row.own[own] = damped(row.own[own], row.of_state_zero);
        exits.starts.of(thread_index())[own] = (row.own[own] - kExitStart).word;
      }
    }
    run_sections<Forward>(team, code, values, row, [&](const Row<ExitPair>& now) { safe &= now.of_state_zero.word; });
  }
  add_tail(team, values, row);
  if (Code::tail_biting && laps > 1) {
    const Column<Word> starts = exits.starts.of(thread_index());
    constexpr int kAtOnce = kOwnStates < 16 ? kOwnStates : 16;  // all of them would take too many registers
    GPUDEC_UNROLL
    for (int first = 0; first < kOwnStates; first += kAtOnce) {
      const auto refunds = Bundle<Word, kAtOnce>::from([&](int i) { return starts[first + i]; });
      GPUDEC_UNROLL
      for (int i = 0; i < kAtOnce; i++) row.own[first + i].word -= refunds.of[i];
      asm volatile("" ::: "memory");
    }
  }
  ExitPair lowest = kExitStart;
  GPUDEC_UNROLL
  for (int own = 0; own < kOwnStates; own++) {
    if (team.has_state(own)) lowest = smaller(lowest, row.own[own]);
  }
  lowest = team.least(lowest);
  const bool both_are_safe = (ExitPair::of_word(~safe) & kSafe).word == 0;
  return both_are_safe ? lowest : 0;
}

// Without a number of blocks, the assembler may spill a few registers to fit one more. These leave a thread 168 or 128.
constexpr int kExitBlocks = kInRegisters ? 3 : kPassThreads == kThreads ? 4 : 1;

extern "C" __global__ void __launch_bounds__(kPassThreads, kExitBlocks)
    exit_by_pairs(const Code code, const Exits exits, const Findings findings, const Channel channel, uint32_t frames,
                  int laps, int is_last) {
  const ExitQueue queue =
      laps > 1 ? ExitQueue{findings.retried, uint32_t(findings.counters[kRetried])} : ExitQueue{nullptr, frames};
  const auto bytes_of = [&](uint32_t frame) { return scratch(exits.bytes, kExitFrames, frame, kTeamsWords); };
  Team team(exits.rows);
#pragma unroll 1
  for (uint32_t first = blockIdx.x * kExitFrames; first < queue.count; first += gridDim.x * kExitFrames) {
    constexpr int kMisfit = 2;  // the word of a team's memory after its two cuts
    Drawn drawn{0, true};
    uint32_t cuts[2] = {};
    if (kTeamSize > 1 && !kIsBitwise && team.member == 0) team.memory[kMisfit] = false;
#pragma unroll 1
    for (uint32_t task = threadIdx.x; task < kDrawingParts * kExitFrames; task += kPassThreads) {
      const WordPair index{channel.first_frame + queue.origin(first + task % kExitFrames)};
      const Column<Unit> bytes = bytes_of(task % kExitFrames);
      const Drawn own = draw_bounds(code, channel, exits, index, task / kExitFrames, kDrawingParts, bytes);
      drawn = {own.zero, drawn.fits && own.fits};
      if constexpr (kTeamSize == 1) {
        cuts[0] = cuts[1];
        cuts[1] = quiet_cut(code, exits, drawn.zero, bytes);
      }
    }
    if constexpr (kTeamSize > 1) {
      // What the drawing threads have found reaches the teams through their rows, which are free now.
      __syncthreads();
      Word* const of_team = team.memory_of(threadIdx.x % kTeams);
      if (!drawn.fits) atomicAdd(&of_team[kMisfit], 1u);
      if (threadIdx.x < kExitFrames) {
        of_team[threadIdx.x / kTeams] = quiet_cut(code, exits, drawn.zero, bytes_of(threadIdx.x));
      }
      __syncthreads();
      cuts[0] = team.memory[0];
      cuts[1] = team.memory[1];
      drawn.fits = kIsBitwise || !team.memory[kMisfit];
      team.sync();
      // Or all that follows from a member's states is worked out before the loop, and takes registers all through it.
      asm volatile("" : "+r"(team.member));
    }
    const PairReader<ExitPair> values{
        {{code, bytes_of(team.number), cuts[0]}, {code, bytes_of(kTeams + team.number), cuts[1]}}, drawn.zero};
    const ExitPair lowest = run_laps(team, code, exits, laps, values);
    GPUDEC_UNROLL
    for (int frame = 0; frame < 2; frame++) {
      const uint32_t place = first + frame * kTeams + team.number;
      const bool exits_early = drawn.fits && lowest.of_frame(frame) == kExitStart;
      if (team.member == 0 && place < queue.count && !exits_early) {
        leave_open(findings, is_last, queue.origin(place));
      }
    }
    if constexpr (kTeamSize > 1) __syncthreads();
  }
}
