// Add-compare-select along a trellis, for a thread's own states. Every index of a metric is a constant, so the metrics
// stay in registers. The plain twin of each tuned section is shared_section, which runs from the tables.

// `Steps` steps of a shift register, whose decisions go to the tags' bits from `first_tag` on.
template <class Trellis, int Steps, class Metric>
GPUDEC_INLINE void shift_steps(const Team& team, const Metric* y, int first_tag, Metric bias, Row<Metric>& row) {
  constexpr int size = power_of_two(Steps);
  constexpr int blocks = kOwnStates / size;
  constexpr int n = Code::outputs;
  BitMetric<Metric> bits[Steps * n];
  GPUDEC_UNROLL
  for (int bit = 0; bit < Steps * n; bit++) {
    bits[bit] = BitMetric<Metric>::of(y[bit], (team.first_state() / power_of_two(bit / n)) & Trellis::taps(bit % n));
  }
  constexpr int width = bundle_size(blocks);
  using Blocks = Bundle<Metric, width>;
  Metric next[kOwnStates];
  GPUDEC_UNROLL
  for (int first = 0; first < blocks; first += width) {
    Blocks metric[size];
    GPUDEC_UNROLL
    for (int i = 0; i < size; i++) metric[i] = Blocks::from([&](int b) { return row.own[(first + b) * size + i]; });
    shift_block<Steps>(metric, [&](int step, int index, int oldest, int newest) {
      return Bundle<BranchMetric<Metric>, width>::from([&](int b) {
        // All bits that pass through the register, oldest lowest: the state, then those that have entered.
        const int weight = power_of_two(step);
        const int state = (first + b) * size + index + oldest * weight;
        const int history = state + (index % weight + newest * weight) * kStates;
        BranchMetric<Metric> branch{0, kInRegisters, !kInRegisters && oldest && newest};
        GPUDEC_UNROLL
        for (int j = 0; j < n; j++) {
          const uint32_t taps = (history / weight) & Trellis::taps(j);
          branch.value += bits[step * n + j](taps);
          branch.is_zero &= !odd_weight(taps);
        }
        if constexpr (kHasTags<Metric>) {
          branch.value += Metric(oldest * weight * first_tag) - (step ? 0 : bias);
          branch.is_zero &= step > 0 && oldest == 0;
        }
        return branch;
      });
    });
    GPUDEC_UNROLL
    for (int i = 0; i < size * width; i++) {
      next[i / width * blocks + first + i % width] = metric[i / width].of[i % width];
    }
  }
  if constexpr (kInRegisters) {
    GPUDEC_UNROLL
    for (int state = 0; state < kStates; state++) row.own[state] = next[state];
  } else {
    GPUDEC_UNROLL
    for (int i = 0; i < size; i++) {
      team.store<blocks>(team.row<Metric>(), i * (kStates / size) + team.member * blocks, next + i * blocks);
    }
    team.collect(row);
  }
}

constexpr int kDualBlockStates = 8;
constexpr int kDualBlocks = kStates / kDualBlockStates;

// `Width` blocks of a rate-3/4 stage from `first` on, all even or all odd. state(i) is entry i of the table of blocks.
template <class Trellis, int Width, class Metric, class State, class In, class Out>
GPUDEC_INLINE void dual_blocks(int first, const Metric* y, State state, In in, Out out) {
  using Blocks = Bundle<Metric, Width>;
  const auto all = [](Metric value) { return Blocks::from([&](int) { return value; }); };
  const DualMetrics<Blocks, kHasTags<Metric>> branch_metrics(all(y[0]), all(y[1]), all(y[2]), all(y[3]));
  Blocks metric[kDualBlockStates];
  GPUDEC_UNROLL
  for (int i = 0; i < kDualBlockStates; i++) {
    metric[i] = Blocks::from([&](int b) { return in(state(2 * (first + b) * kDualBlockStates + i)); });
  }
  const auto keep = [&](int i, Blocks best) {
    GPUDEC_UNROLL
    for (int b = 0; b < Width; b++) out(state((2 * (first + b) + 1) * kDualBlockStates + i), best.of[b]);
  };
  if (first < Trellis::even_blocks) dual_block<false>(metric, branch_metrics, keep);
  else dual_block<true>(metric, branch_metrics, keep);
}

// A stage of a dual trellis, whose tables are constants.
template <class Trellis, class Metric>
GPUDEC_INLINE void stage_in_registers(const Metric* y, Metric bias, Row<Metric>& row) {
  const Row<Metric> in = row;
  if constexpr (Trellis::shape == kDual) {
    constexpr int width = bundle_size(Trellis::even_blocks | kDualBlocks | 2);  // a block itself has work for four
    GPUDEC_UNROLL
    for (int first = 0; first < kDualBlocks; first += width) {
      dual_blocks<Trellis, width>(
          first, y, [](int i) { return Trellis::block(i); }, [&](int state) { return lowered(in.own[state], bias); },
          [&](int state, Metric best) { row.own[state] = best; });
    }
  } else {
    GPUDEC_UNROLL
    for (int state = 0; state < kStates; state++) {
      GPUDEC_UNROLL
      for (int tag = 0; tag < power_of_two(Trellis::tag_bits); tag++) {
        const int branch = PackedBranch::place(state, tag);
        Metric branch_metric = kHasTags<Metric> ? Metric(tag) - bias : 0;
        GPUDEC_UNROLL
        for (int bit = 0; bit < Code::outputs; bit++) {
          if (bit_of(Trellis::label(branch), bit)) branch_metric += y[bit];
        }
        const Metric candidate = in.own[Trellis::previous(branch)] + branch_metric;
        row.own[state] = tag ? smaller(row.own[state], candidate) : candidate;
      }
    }
  }
}

// A section of a dual trellis that a team shares. select(in, out) takes it from the team's first row into its second.
template <class Metric, class Select>
GPUDEC_INLINE void through_memory(const Team& team, Metric bias, Row<Metric>& row, Select select) {
  Metric* const before = team.row<Metric>(0);
  Metric* const after = team.row<Metric>(1);
  team.store<kOwnStates>(before, team.first_state(), row.own);
  team.sync();
  select([&](uint32_t state) { return lowered(before[Team::place(state)], bias); },
         [&](uint32_t state, Metric best) { after[Team::place(state)] = best; });
  team.sync();
  team.load(after, row);
}

template <class Trellis, class Metric>
GPUDEC_INLINE void shared_stage(const Team& team, const uint32_t* blocks, const Metric* y, Metric bias,
                                Row<Metric>& row) {
  through_memory(team, bias, row, [&](auto in, auto out) {
#pragma unroll 1
    for (int block = team.member; block < kDualBlocks; block += kTeamSize) {
      dual_blocks<Trellis, 1>(block, y, [&](int i) { return blocks[i]; }, in, out);
    }
  });
}

// Any section, from its tables. The branch metrics of its labels follow the team's two rows.
template <class Metric, class Values>
GPUDEC_INLINE void shared_section(const Team& team, const uint32_t* tables, const KindEntry& kind, Values& values,
                                  Metric bias, Row<Metric>& row) {
  Metric* const branch_metrics = team.row<Metric>(2);
  for (int label = team.member; label < power_of_two(kind.label_bits); label += kTeamSize) {
    Metric branch_metric = 0;
    for (uint32_t bit = 0; bit < kind.label_bits; bit++) {
      if (bit_of(label, bit)) branch_metric += values.peek(bit);
    }
    branch_metrics[label] = branch_metric;
  }
  values.skip(kind.label_bits);
  through_memory(team, bias, row, [&](auto in, auto out) {
#pragma unroll 1
    for (uint32_t state = team.member; state < kTeamSize * kOwnStates; state += kTeamSize) {
      Metric best = 0;
      for (int tag = 0; state < kind.out_states && tag < power_of_two(kind.tag_bits); tag++) {
        const uint32_t branch = PackedBranch::place(state, tag);
        Metric branch_metric = branch_metrics[tables[kind.labels + branch]];
        branch_metric += kHasTags<Metric> ? tag : 0;
        const Metric candidate = in(PackedBranch{tables[kind.branches + branch]}.previous()) + branch_metric;
        best = tag ? smaller(best, candidate) : candidate;
      }
      out(state, best);
    }
  });
}

// Takes `row` from the start metrics to the end metrics. take_row(row) sees each row, with its tags. Returns the sum of
// what the rows were lowered by.
template <class Trellis, class Metric, class Values, class TakeRow>
GPUDEC_INLINE uint32_t run_sections(const Team& team, const Code& code, Values& values, Row<Metric>& row,
                                    TakeRow take_row) {
  const Sections& sections = Trellis::is_forward ? code.forward : code.backward;
  uint32_t offset = 0;
  Metric bias = kHasTags<Metric> ? team.from_first(row.own[0]) : 0;
  const auto end_section = [&] {
    if constexpr (kInRegisters) row.of_state_zero = row.own[0];
    take_row(row);
    if constexpr (kHasTags<Metric>) {
      GPUDEC_UNROLL
      for (int own = 0; own < kOwnStates; own++) row.own[own] = untagged(row.own[own]);
      offset += counted(bias);
      bias = untagged(row.of_state_zero);
    }
  };
  if constexpr (Trellis::shape == kShift) {
    // A first section that is shorter than the rest goes step by step, so that one kernel serves every length.
    // Without tags, a large team takes four steps between two exchanges. Five were no quicker in the simulator.
    constexpr int kSteps = !kHasTags<Metric> && kTeamSize >= 8 && kOwnStates >= 16 ? 4 : Trellis::tag_bits;
    const int short_steps = kHasTags<Metric> ? sections.short_steps : code.stages % kSteps;
#pragma unroll 1
    for (int step = 0; step < short_steps; step++) {
      const auto y = values.template take<Code::outputs>();
      shift_steps<Trellis, 1>(team, y.of, power_of_two(step), step ? Metric(0) : lowering<Code::outputs>(bias, y.of),
                              row);
    }
    if (short_steps) end_section();
    const int whole_sections = kHasTags<Metric> ? sections.count - (short_steps > 0) : code.stages / kSteps;
    values.template for_each<kSteps * Code::outputs>(whole_sections, [&](const Metric* y) {
      shift_steps<Trellis, kSteps>(team, y, 1, lowering<kSteps * Code::outputs>(bias, y), row);
      end_section();
    });
  } else if constexpr (kInRegisters || Trellis::shape == kDual) {
    const uint32_t* const blocks = code.tables + kind_of(sections, 0).blocks;
    values.template for_each<Code::outputs>(sections.count, [&](const Metric* y) {
      if constexpr (kInRegisters) stage_in_registers<Trellis>(y, lowering<Code::outputs>(bias, y), row);
      else shared_stage<Trellis>(team, blocks, y, bias, row);
      end_section();
    });
  } else {
#pragma unroll 1
    for (int section = 0; section < sections.count; section++) {
      shared_section(team, code.tables, kind_of(sections, section), values, bias, row);
      end_section();
    }
  }
  return offset;
}

// A frame that neither bites its tail nor is open starts in state 0, and the other states get the metric `barred`.
template <class Metric>
GPUDEC_INLINE void start_from(const Team& team, Metric allowed, Metric barred, Row<Metric>& row) {
  GPUDEC_UNROLL
  for (int own = 0; own < kOwnStates; own++) {
    row.own[own] = Code::tail_biting || Code::open_start || team.first_state() + own == 0 ? allowed : barred;
  }
  row.of_state_zero = allowed;
}

// The tail is no part of the trellis, only a metric of each end state.
template <class Metric, class Values>
GPUDEC_INLINE void add_tail(const Team& team, Values& values, Row<Metric>& row) {
  GPUDEC_UNROLL
  for (int stage = 0; stage < Code::tail_stages; stage++) {
    const auto y = values.template take<Code::outputs>();
    GPUDEC_UNROLL
    for (int output = 0; output < Code::outputs; output++) {
      const uint32_t taps = Code::tail_taps(stage * Code::outputs + output);
      const auto bit = BitMetric<Metric>::of(y.of[output], team.first_state() & taps);
      GPUDEC_UNROLL
      for (int own = 0; own < kOwnStates; own++) row.own[own] += bit(own & taps);
    }
  }
}
