// The walk of kernels.hpp with paths across lanes. Its plain twin is in plain_kernels.cpp.
//
// A step is a chain of dependent instructions, and with few paths most of the processor waits for it. So the paths stay
// in registers while they fit one vector, and after that several walks take their steps in turn.

// One step of a walk. Never declare one const: GCC 12 then keeps it in memory.
template <int Bits>
struct WalkStep {
  RowLookup<Bits> delta_of;
  Shorts flip;
  Shorts check;

  // Takes a vector of paths along their better branches, and returns the slacks that their copies would have.
  GPUDEC_INLINE Shorts advance(Shorts& states, Shorts& checks, Shorts slacks, const uint16_t* stored_states) const {
    const Shorts delta = delta_of(states, stored_states);
    const Shorts takes_one = delta >> 15;
    states ^= takes_one & flip;
    checks ^= takes_one & check;
    return wrapping_difference(slacks, wrapping_magnitude(delta));
  }

  GPUDEC_INLINE Shorts advance_stored(Walk::Paths& paths, size_t first, Shorts& states, Shorts& checks) const {
    states = load_shorts(paths.states + first);
    checks = load_shorts(paths.checks + first);
    const Shorts slacks = advance(states, checks, load_shorts(paths.slacks + first), paths.states + first);
    store_shorts(paths.states + first, states);
    store_shorts(paths.checks + first, checks);
    return slacks;
  }

  // Advances `count` paths, logs their detours, and appends their copies. Returns the new count.
  template <WalkForm Form>
  GPUDEC_INLINE size_t take(Walk::Paths& paths, size_t count, uint64_t* detours, int16_t* copies_slacks) const {
    // The last block comes first, since copies are appended into it.
    const size_t last = (count - 1) / Walk::kBlock * Walk::kBlock;
    const uint64_t present = ~uint64_t(0) >> (last + Walk::kBlock - count);
#if GPUDEC_VECTOR_BYTES == 64
    if constexpr (Form == WalkForm::compressed) {
      *detours++ = take_block(paths, last, present, count);
      for (size_t first = last; first;) *detours++ = take_block(paths, first -= Walk::kBlock, ~uint64_t(0), count);
      return count;
    }
#endif
    // The number of a block's copies is hard to predict, so the vector work of all blocks is kept apart from it.
    detours[0] = present & advance_block(paths, last, count - last, copies_slacks);
    for (size_t i = 1; i <= last / Walk::kBlock; i++)
      detours[i] = advance_block(paths, last - i * Walk::kBlock, Walk::kBlock, copies_slacks);
    for (size_t i = 0; i <= last / Walk::kBlock; i++) {
      for (uint64_t rest = detours[i]; rest; rest &= rest - 1) {
        const size_t parent = last - i * Walk::kBlock + __builtin_ctzll(rest);
        paths.states[count] = paths.states[parent] ^ flip[0];
        paths.checks[count] = paths.checks[parent] ^ check[0];
        paths.slacks[count++] = copies_slacks[parent];
      }
    }
    return count;
  }

  // Returns the word of detours, whose bits past `size` mean nothing.
  GPUDEC_INLINE uint64_t advance_block(Walk::Paths& paths, size_t first, size_t size, int16_t* copies_slacks) const {
    uint64_t too_far = 0;
    GPUDEC_UNROLL
    for (size_t lane = 0; lane < Walk::kBlock; lane += kShortLanes) {
      if (lane >= size) break;
      Shorts states;
      Shorts checks;
      const Shorts left = advance_stored(paths, first + lane, states, checks);
      store_shorts(copies_slacks + first + lane, left);
      too_far |= uint64_t(sign_bits(left)) << lane;
    }
    return ~too_far;
  }

#if GPUDEC_VECTOR_BYTES == 64
  // Advances a block, appends its copies at `count`, and returns its word of detours.
  GPUDEC_INLINE uint64_t take_block(Walk::Paths& paths, size_t first, uint64_t present, size_t& count) const {
    Shorts states[2];
    Shorts checks[2];
    const Shorts low = advance_stored(paths, first, states[0], checks[0]);
    const Shorts high = advance_stored(paths, first + kShortLanes, states[1], checks[1]);
    const uint64_t detours = present & not_negative(low, high);
    Compression compression(detours);
    const size_t copies = __builtin_popcountll(detours);
    store_shorts(paths.states + count, compression.take<0>(states[0], states[1]) ^ flip);
    store_shorts(paths.checks + count, compression.take<0>(checks[0], checks[1]) ^ check);
    store_shorts(paths.slacks + count, compression.take<0>(low, high));
    if (__builtin_expect(copies > kShortLanes, false)) {
      store_shorts(paths.states + count + kShortLanes, compression.take<1>(states[0], states[1]) ^ flip);
      store_shorts(paths.checks + count + kShortLanes, compression.take<1>(checks[0], checks[1]) ^ check);
      store_shorts(paths.slacks + count + kShortLanes, compression.take<1>(low, high));
    }
    count += copies;
    return detours;
  }
#endif
};

class VectorKernels : public WalkKernels {
 public:
  VectorKernels(const StepTables& tables, WalkForm form) : tables_(tables), form_(form), pass_(tables) {}

  void pass(LabelMetrics metrics, Walk* walks, int count) override { pass_.run(metrics, walks, count); }
  void walk(Walk* walks, int count, const uint16_t* checks, int most_paths) override {
    walk_with_lookup<kMostLookupBits>(walks, count, checks, most_paths);
  }

 private:
  static constexpr int kShiftBytes = 3584;  // to a place in a page that no walk's first paths have: see Walk

  template <int Bits>
  void walk_with_lookup(Walk* walks, int count, const uint16_t* checks, int most_paths) {
    if constexpr (Bits > 0) {
      if (tables_.width() > 1 << Bits) return walk_with_lookup<0>(walks, count, checks, most_paths);
      if constexpr (1 << Bits > StepTables::kLeastWidth)
        if (tables_.width() < 1 << Bits) return walk_with_lookup<Bits - 1>(walks, count, checks, most_paths);
    }
#if GPUDEC_VECTOR_BYTES == 64
    if (form_ == WalkForm::compressed) return walk_all<Bits, WalkForm::compressed>(walks, count, checks, most_paths);
#endif
    walk_all<Bits, WalkForm::vectors>(walks, count, checks, most_paths);
  }

  template <int Bits>
  GPUDEC_INLINE WalkStep<Bits> step_of(const int16_t* deltas, int step, uint32_t flip, uint16_t check) const {
    return {RowLookup<Bits>(deltas + size_t(step) * (Bits ? 1 << Bits : tables_.width())), all_lanes(flip),
            all_lanes(check)};
  }

  template <int Bits, WalkForm Form>
  __attribute__((noinline)) void walk_all(Walk* walks, int count, const uint16_t* checks, int most_paths) {
    const int steps = tables_.steps;
    const uint32_t* const flips = tables_.flips;
    int16_t* const copies_slacks = copies_slacks_.lane(0) + kShiftBytes / sizeof(int16_t);
    int first_step = steps;
    for (Walk* walk = walks; walk != walks + count; walk++) {
      if (walk->count == 0) walk->steps_done = steps;
      else if (walk->count <= kShortLanes) walk_in_registers<Bits, Form>(*walk, checks);
      first_step = std::min(first_step, walk->steps_done);
    }
    for (int number = first_step; number < steps; number++) {
      for (Walk* walk = walks; walk != walks + count; walk++) {
        if (walk->steps_done != number || walk->count > most_paths) continue;
        uint64_t* const detours = walk->log_step(number, walk->count);
        WalkStep<Bits> step = step_of<Bits>(walk->deltas, number, flips[number], checks[number]);
        walk->count = int(step.template take<Form>(*walk->paths, walk->count, detours, copies_slacks));
        walk->steps_done = number + 1;
      }
    }
  }

  // Until the paths outgrow one vector. Most steps copy none, and then store nothing.
  template <int Bits, WalkForm Form>
  __attribute__((noinline)) void walk_in_registers(Walk& walk, const uint16_t* step_checks) {
    Walk::Paths& paths = *walk.paths;
    const int16_t* const deltas = walk.deltas;
    const uint32_t* const flips = tables_.flips;
    const int steps = tables_.steps;
    Shorts states = load_shorts(paths.states);
    Shorts checks = load_shorts(paths.checks);
    Shorts slacks = load_shorts(paths.slacks);
    int count = walk.count;
    int number = 0;
    for (uint64_t present = ~(~uint64_t(0) << count); number < steps;) {
      WalkStep<Bits> step = step_of<Bits>(deltas, number, flips[number], step_checks[number]);
      if (!Bits) store_shorts(paths.states, states);
      const Shorts left = step.advance(states, checks, slacks, paths.states);
      const uint64_t detours = present & ~sign_bits(left);
      number++;
      if (__builtin_expect(!detours, true)) continue;
      *walk.log_step(number - 1, count) = detours;
      Shorts copies[3] = {states ^ step.flip, checks ^ step.check, left};
      append_in_registers<Form>(paths, count, detours, copies, states, checks, slacks);
      count += __builtin_popcountll(detours);
      if (count > kShortLanes) break;
      present = ~(~uint64_t(0) << count);
    }
    store_shorts(paths.states, states);
    store_shorts(paths.checks, checks);
    store_shorts(paths.slacks, slacks);
    walk.count = count;
    walk.steps_done = number;
  }

  // Copies that find no lane go to `paths`.
  template <WalkForm Form>
  static GPUDEC_INLINE void append_in_registers(Walk::Paths& paths, int count, uint64_t detours,
                                                const Shorts (&copies)[3], Shorts& states, Shorts& checks,
                                                Shorts& slacks) {
#if GPUDEC_VECTOR_BYTES == 64
    if constexpr (Form == WalkForm::compressed) {
      Compression compression(~(~uint64_t(0) << count) | detours << kShortLanes);
      if (count + __builtin_popcountll(detours) > kShortLanes) {
        store_shorts(paths.states + kShortLanes, compression.take<1>(states, copies[0]));
        store_shorts(paths.checks + kShortLanes, compression.take<1>(checks, copies[1]));
        store_shorts(paths.slacks + kShortLanes, compression.take<1>(slacks, copies[2]));
      }
      states = compression.take<0>(states, copies[0]);
      checks = compression.take<0>(checks, copies[1]);
      slacks = compression.take<0>(slacks, copies[2]);
      return;
    }
#endif
    int16_t values[3][kShortLanes];
    std::memcpy(values, copies, sizeof values);
    for (; detours; detours &= detours - 1, count++) {
      const int lane = __builtin_ctzll(detours);
      const Shorts is_new = lane_numbers() == int16_t(count);
      states = is_new ? all_lanes(values[0][lane]) : states;
      checks = is_new ? all_lanes(values[1][lane]) : checks;
      slacks = is_new ? all_lanes(values[2][lane]) : slacks;
      if (count < kShortLanes) continue;
      paths.states[count] = values[0][lane];
      paths.checks[count] = values[1][lane];
      paths.slacks[count] = values[2][lane];
    }
  }

  const StepTables& tables_;
  [[maybe_unused]] const WalkForm form_;
  VectorPass pass_;
  Rows<int16_t> copies_slacks_{(Walk::kMostPaths + kShiftBytes) / kShortLanes};
};

inline std::unique_ptr<WalkKernels> make_walk_kernels(const StepTables& tables, WalkForm form) {
  if (form == WalkForm::plain) return make_plain_walk_kernels(tables);
  return std::make_unique<VectorKernels>(tables, form);
}
