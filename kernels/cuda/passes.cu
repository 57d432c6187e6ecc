// The exact passes, which equal the CPU's bit for bit. Only the tags and the costs at the two ends go to memory.

constexpr int kUnreachable = power_of_two(30);
constexpr int kLargestCost = 0x7FFFFFFF;

// The frame of a team's seat. A team without one reads that of the last seat, and writes only by its own.
struct Seat {
  uint32_t number;
  uint32_t frame;
  bool is_taken;

  GPUDEC_INLINE Seat(const Team& team, const Batch& batch, int pass)
      : number(team.seat()),
        frame(batch.frame_in(pass, smaller(number, batch.seats(pass) - 1))),
        is_taken(number < batch.seats(pass)) {}
};

template <class From>
GPUDEC_INLINE void copy_costs(From from, Column<int> to) {
  GPUDEC_UNROLL
  for (int own = 0; own < kOwnStates; own++) to[own] = from[own];
}

GPUDEC_INLINE uint32_t cheapest_state(const Team& team, const Row<int>& row) {
  int best = kLargestCost;
  int best_own = 0;
  GPUDEC_UNROLL
  for (int own = 0; own < kOwnStates; own++) {
    if (team.has_state(own) && row.own[own] < best) {
      best = row.own[own];
      best_own = own;
    }
  }
  return RankedState{team.least(RankedState::of(best, team.first_state() + best_own).word)}.state();
}

// A later pass starts from the balanced costs and takes them off again, or else goes on from the last end costs.
extern "C" __global__ void __launch_bounds__(kPassThreads)
    forward_pass(const Code code, const Batch batch, int pass, int balanced, int keeps_ends) {
  const Team team(batch.rows);
  if (team.is_idle(batch.seats(pass))) return;
  const Seat seat(team, batch, pass);
  const Column<int> starts = share_of(batch.starts, seat.number, team.member);
  const Column<int> ends = share_of(batch.ends, seat.frame, team.member);
  Row<int> row;
  start_from(team, kUnreachable, row);
  if (Code::tail_biting && pass > 0) {
    GPUDEC_UNROLL
    for (int own = 0; own < kOwnStates; own++) row.own[own] = (balanced ? starts : ends)[own];
    if (keeps_ends) copy_costs(row.own, starts);
  }

  Column<uint32_t> tags = share_of(batch.tags, seat.number, team.member);
  const auto store_tags = [&](const Row<int>& tagged) {
    GPUDEC_UNROLL
    for (int word = 0; word < kTagWords; word++) {
      TagWord packed{};
      GPUDEC_UNROLL
      for (int i = 0; i < TagWord::kStates; i++) packed.append(tagged.own[(word * TagWord::kStates + i) % kOwnStates]);
      tags[word] = packed.word;
    }
    tags.data = &tags[0] + kTagWords * kTileColumns;
  };
  const Column<int> llr = batch.llr.of(seat.frame);
  const uint32_t offset = run_sections<Forward>(team, code, llr, row, store_tags);

  if (Code::tail_biting && keeps_ends && seat.is_taken) copy_costs(row.own, ends);
  if (Code::tail_biting && balanced) {
    const auto refunds = own_values(starts);
    GPUDEC_UNROLL
    for (int own = 0; own < kOwnStates; own++) row.own[own] -= refunds.of[own];
  }
  add_tail(team, code, llr, row);
  const uint32_t best = cheapest_state(team, row);
  if (team.member > 0 || !seat.is_taken) return;
  batch.notes.of(seat.frame)[kBestEnd] = best;
  batch.notes.of(seat.frame)[kOffset] = offset;
}

// Makes the balanced start costs from the first pass's end costs.
extern "C" __global__ void __launch_bounds__(kPassThreads) backward_pass(const Code code, const Batch batch, int pass) {
  if constexpr (Code::tail_biting) {
    const Team team(batch.rows);
    if (team.is_idle(batch.seats(pass))) return;
    const Seat seat(team, batch, pass);
    Row<int> row{};
    run_sections<Backward>(team, code, batch.llr.of(seat.frame), row);
    team.mirror(row);
    const auto ends = own_values(share_of(batch.ends, seat.frame, team.member));
    GPUDEC_UNROLL
    for (int own = 0; own < kOwnStates; own++) {
      row.own[own] = team.has_state(own) ? balance(ends.of[own], row.own[own]) : 0;
    }
    copy_costs(row.own, share_of(batch.starts, seat.number, team.member));
  }
}
