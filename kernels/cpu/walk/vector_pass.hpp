// The Viterbi pass of kernels.hpp with states across lanes. Its plain twin is in plain_kernels.cpp.
//
// A step joins each state to the one that differs by its flip: a fixed vector of the row, with its lanes permuted.
// A code bit is a parity of the state, so over the lanes it is a Walsh function, which the vector's number and the
// choice can only invert. A step therefore has few different vectors of branch metrics, its *variants*.

class VectorPass {
 public:
  explicit VectorPass(const StepTables& tables)
      : tables_(tables),
        vectors_(tables.width() / kShortLanes),
        walsh_(kShortLanes),
        variants_(std::max(2 * vectors_, 1 << kFewLabels)),
        label_values_(2 * tables.labels()),
        spare_rows_(4 * vectors_) {
    for (int mask = 0; mask < kShortLanes; mask++)
      for (int lane = 0; lane < kShortLanes; lane++) walsh_[mask][lane] = int16_t(-__builtin_parity(mask & lane));
    for (int step = tables.steps_with_tail() - 1; step >= 0; step--) add_plan(step);
  }

  void run(LabelMetrics metrics, Walk* walks, int count) {
#ifdef GPUDEC_TARGET
    if (vectors_ == 1) return run_all<1>(metrics, walks, count);
    if (vectors_ == 2) return run_all<2>(metrics, walks, count);
    if (vectors_ == 4) return run_all<4>(metrics, walks, count);
    if (vectors_ == 8) return run_all<8>(metrics, walks, count);
#endif
    run_all<0>(metrics, walks, count);
  }

 private:
  static constexpr int kFewLabels = 2;  // up to here a step makes all 2^labels variants, in straight code

  static constexpr int kRegisters = GPUDEC_VECTOR_BYTES == 64 ? 32 : 16;

  struct Plan {
    uint32_t lane_flip;
    uint32_t vector_flip;
    uint32_t first_label;
    uint32_t labels;
    uint32_t first_variant;  // in `inversions_`
    uint32_t variants;
  };

  void add_plan(int step) {
    const uint32_t flip = step < tables_.steps ? tables_.flips[step] : 0;
    const uint32_t first = tables_.first_labels[step];
    const uint32_t labels = tables_.first_labels[step + 1] - first;
    const uint32_t first_variant = inversions_.size();
    std::vector<std::vector<bool>> known;
    for (int branch = 0; branch < 2 * vectors_; branch++) {
      const uint32_t bits = branch / 2 * kShortLanes | branch % 2 << StepTables::kChoiceBit;
      std::vector<bool> inverted(labels);
      for (uint32_t i = 0; i < labels; i++) inverted[i] = __builtin_parity(tables_.label_masks[first + i] & bits);
      size_t variant = 0;
      if (labels <= kFewLabels) {
        for (uint32_t i = 0; i < labels; i++) variant |= size_t(inverted[i]) << i;
      } else if ((variant = std::find(known.begin(), known.end(), inverted) - known.begin()) == known.size()) {
        known.push_back(inverted);
        inversions_.insert(inversions_.end(), inverted.begin(), inverted.end());
      }
      variant_bytes_.push_back(uint16_t(variant * sizeof(Shorts)));
    }
    plans_.push_back({flip % kShortLanes, flip / kShortLanes, first, labels, first_variant, uint32_t(known.size())});
  }

  // What one step reads and writes.
  template <int Walks>
  struct Operands {
    LaneFlip flip_lanes;
    const char* variants;
    const uint16_t* variant_bytes;  // [vector][choice]
    Shorts* deltas[Walks];

    // One vector of each walk's row.
    GPUDEC_INLINE void add_compare_select(int vector, const Shorts* own, const Shorts* other, Shorts* best) const {
      const Shorts of_zero = load_shorts(variants + variant_bytes[2 * vector]);
      const Shorts of_one = load_shorts(variants + variant_bytes[2 * vector + 1]);
      GPUDEC_UNROLL
      for (int walk = 0; walk < Walks; walk++) {
        const Shorts with_zero = saturating_sum(own[walk], of_zero);
        const Shorts with_one = saturating_sum(flip_lanes(other[walk]), of_one);
        deltas[walk][vector] = saturating_difference(with_one, with_zero);
        best[walk] = smaller(with_zero, with_one);
      }
    }
  };

  // Registers have no addresses, so each flip of the vectors' numbers has code of its own.
  template <int Vectors, int Walks, int Flip = 0, int Bit = Vectors / 2>
  static GPUDEC_INLINE void step_in_registers(const Operands<Walks>& step, int flip, Shorts (&rows)[Vectors][Walks]) {
    if constexpr (Bit > 0) {
      if (flip & Bit) step_in_registers<Vectors, Walks, Flip | Bit, Bit / 2>(step, flip, rows);
      else step_in_registers<Vectors, Walks, Flip, Bit / 2>(step, flip, rows);
    } else {
      GPUDEC_UNROLL
      for (int i = 0; i < Vectors; i++) {
        if ((i ^ Flip) < i) continue;
        Shorts first[Walks];
        step.add_compare_select(i, rows[i], rows[i ^ Flip], first);
        if (Flip) step.add_compare_select(i ^ Flip, rows[i ^ Flip], rows[i], rows[i ^ Flip]);
        GPUDEC_UNROLL
        for (int walk = 0; walk < Walks; walk++) rows[i][walk] = first[walk];
      }
    }
  }

  // Two walks share the branch metrics, and each fills the time in which the other waits for its last step.
  template <int Vectors>
  void run_all(LabelMetrics metrics, Walk* walks, int count) {
    if constexpr (4 * Vectors <= kRegisters)
      for (; count >= 2; count -= 2, walks += 2) run_together<Vectors, 2>(metrics, walks);
    for (; count; count--) run_together<Vectors, 1>(metrics, walks++);
  }

  // With 0 for `Vectors` the rows stay in memory.
  template <int Vectors, int Walks>
  __attribute__((noinline)) void run_together(LabelMetrics metrics, Walk* walks) {
    using Column = Shorts[Walks];
    const int vectors = Vectors ? Vectors : vectors_;
    Shorts* const variants = variants_.data();
    const Shorts* const walsh = walsh_.data();
    const uint32_t* const masks = tables_.label_masks;
    Column held[std::max(Vectors, 1)];
    Column* in = reinterpret_cast<Column*>(spare_rows_.data());
    Column* out = in + vectors;
    Operands<Walks> step{LaneFlip(0), reinterpret_cast<const char*>(variants), variant_bytes_.data(), {}};
    GPUDEC_UNROLL
    for (int walk = 0; walk < Walks; walk++) {
      step.deltas[walk] = reinterpret_cast<Shorts*>(walks[walk].deltas) + plans_.size() * vectors;
      GPUDEC_UNROLL
      for (int i = 0; i < Vectors; i++) held[i][walk] = load_shorts(walks[walk].row + i * kShortLanes);
      for (int i = 0; !Vectors && i < vectors; i++) in[i][walk] = load_shorts(walks[walk].row + i * kShortLanes);
    }
    for (const Plan& plan : plans_) {
      const auto label_values = [&](size_t i, Shorts* values) {
        const size_t label = plan.first_label + i;
        const Shorts size = all_pairs(metrics.sizes[label]);
        values[0] = (walsh[masks[label] % kShortLanes] & size) ^ all_pairs(metrics.of_zero[label]);
        values[1] = values[0] ^ size;
      };
      if (plan.labels == 1) {
        label_values(0, variants);
      } else if (plan.labels == 2) {
        Shorts values[4];
        label_values(0, values);
        label_values(1, values + 2);
        GPUDEC_UNROLL
        for (int i = 0; i < 4; i++) variants[i] = saturating_sum(values[i % 2], values[2 + i / 2]);
      } else {
        for (size_t i = 0; i < plan.labels; i++) label_values(i, &label_values_[2 * i]);
        sum_labels(plan, variants);
      }
      step.flip_lanes = LaneFlip(plan.lane_flip);
      GPUDEC_UNROLL
      for (int walk = 0; walk < Walks; walk++) step.deltas[walk] -= vectors;
      if constexpr (Vectors > 0) {
        step_in_registers(step, plan.vector_flip, held);
      } else {
        const uint32_t flip = plan.vector_flip;
        _Pragma("GCC unroll 4") for (int i = 0; i < vectors; i++)
            step.add_compare_select(i, in[i], in[i ^ flip], out[i]);
        std::swap(in, out);
      }
      step.variant_bytes += 2 * vectors;
    }
    GPUDEC_UNROLL
    for (int walk = 0; walk < Walks; walk++) {
      GPUDEC_UNROLL
      for (int i = 0; i < Vectors; i++) store_shorts(walks[walk].row + i * kShortLanes, held[i][walk]);
      for (int i = 0; !Vectors && i < vectors; i++) store_shorts(walks[walk].row + i * kShortLanes, in[i][walk]);
    }
  }

  GPUDEC_INLINE void sum_labels(const Plan& plan, Shorts* variants) const {
    const Shorts* const values = label_values_.data();
    const uint8_t* inverted = inversions_.data() + plan.first_variant;
    variants[0] = Shorts{};  // of a step with no labels
    for (uint32_t variant = 0; variant < plan.variants; variant++) {
      Shorts sum{};
      for (uint32_t i = 0; i < plan.labels; i++) sum = saturating_sum(sum, values[2 * i + *inverted++]);
      variants[variant] = sum;
    }
  }

  const StepTables& tables_;
  const int vectors_;  // of a row
  Rows<int16_t> walsh_;
  Rows<int16_t> variants_;
  Rows<int16_t> label_values_;  // [label of the step][inverted]
  Rows<int16_t> spare_rows_;    // before and after a step, for two walks
  std::vector<Plan> plans_;
  std::vector<uint16_t> variant_bytes_;  // [plan][vector][choice]
  std::vector<uint8_t> inversions_;      // [variant][label], for steps with many labels
};
