// The sum-product algorithm beside a pass that kept its metrics. A node holds the likelihood of the paths into it other
// than its survivor, over the survivor's. So no scale of the LLRs overflows it, and a small sum is not lost beside a 1.

constexpr double kLog2OfE = 1.4426950408889634;

// 2^-x within 1e-4, by a cubic fit, and exactly 1 at 0. Its fourth power is still a normal float.
GPUDEC_INLINE Real halved(Real x) {
  constexpr float kMostHalvings = 28;
  x = smaller(x, Real{} + kMostHalvings);
  const Int whole = to_int(x);
  const Real part = x - to_real(whole);
  const Real power = 1.0f + part * (-0.69158721f + part * (0.23115768f + part * -0.03961512f));
  return as_real(as_word(power) - (as_word(whole) << FloatBits::kMantissaBits));
}

class OtherPaths {
 public:
  struct Sums {
    Real at[Tilts::kCount];
  };

  explicit OtherPaths(const DecoderTables& tables)
      : tables_(tables),
        rows_(2 * Tilts::kCount * tables.forward.widest),
        branch_metrics_(kMostNibbles * Nibble::kValues),
        end_likelihoods_(tables.states()) {}

  const float* end_likelihoods(int lane) const { return end_likelihoods_.lane(lane); }

  Sums sum(const Pass<int32_t>& pass, const Int* llr, Int best_end, Real nats_per_unit) {
    const Real halvings_per_unit = nats_per_unit * float(kLog2OfE / 4);
    Sums* in = reinterpret_cast<Sums*>(rows_.data());
    Sums* out = in + tables_.forward.widest;
    for (int state = 0; state < tables_.states(); state++) {
      const bool is_barred = state && !tables_.code.starts_anywhere();
      for (Real& others : in[state].at) others = Real{} - float(is_barred);  // not even the survivor counts
    }
    for (const Section& section : tables_.forward.sections) {
      run(section, llr, pass.rows(), halvings_per_unit, in, out);
      std::swap(in, out);
    }
    Int best = pass.ends()[0];
    for (int state = 0; state < tables_.states(); state++) best = smaller(best, pass.ends()[state]);
    Sums total{};
    for (int state = 0; state < tables_.states(); state++) {
      const Real halvings = to_real(pass.ends()[state] - best) * halvings_per_unit;
      add(total, in[state], halvings, best_end != state);
      Sums own{};
      add(own, in[state], halvings, ~Int{});
      end_likelihoods_[state] = own.at[Tilts::kUntilted];
    }
    return total;
  }

 private:
  static constexpr int kMostNibbles = 8;
  static_assert(Tilts::kPower[0] == 0.5 && Tilts::kPower[1] == 0.75 && Tilts::kPower[2] == 1);

  // Adds the paths through a branch whose likelihood, against the survivor's, is 2^-halvings to the fourth.
  static GPUDEC_INLINE void add(Sums& sums, const Sums& before, Real halvings, Int is_detour) {
    const Real survivor = as_real(as_word(is_detour) & as_word(Real{} + 1.0f));
    const Real root = halved(halvings);
    const Real square = root * root;
    sums.at[0] += (before.at[0] + survivor) * square;
    sums.at[1] += (before.at[1] + survivor) * (square * root);
    sums.at[2] += (before.at[2] + survivor) * (square * square);
  }

  void run(const Section& section, const Int* llr, const Int* metrics, Real halvings_per_unit, const Sums* in,
           Sums* out) {
    const SectionKind& kind = *section.kind;
    const Int* const before = metrics + section.in_row;
    const Int* const after = metrics + section.out_row;
    const int nibbles = Nibble::count(kind.label_bits);
    Int* const branch_metrics = branch_metrics_.data();
    for (int i = 0; i < nibbles; i++) {
      const int bits = std::min(Nibble::kBits, kind.label_bits - Nibble::kBits * i);
      label_metrics(section.positions + Nibble::kBits * i, bits, llr, Int{}, branch_metrics + Nibble::kValues * i);
    }
    for (int state = 0; state < kind.out_states; state++) {
      const Word survivor = as_word(untagged(after[state])) + as_word(untagged(before[0]));  // the pass took that off
      const Int survivor_tag = tag_of(after[state]);
      Sums sums{};
      for (int tag = 0; tag < 1 << kind.tag_bits; tag++) {
        const uint32_t previous = kind.branch(state, tag).previous();
        const uint32_t label = kind.labels[kBranches * state + tag];
        Word extra = as_word(untagged(before[previous])) - survivor;
        for (int i = 0; i < nibbles; i++) extra += as_word(branch_metrics[Nibble::kValues * i + Nibble::of(label, i)]);
        add(sums, in[previous], to_real(as_int(extra)) * halvings_per_unit, survivor_tag != tag);
      }
      out[state] = sums;
    }
  }

  const DecoderTables& tables_;
  Rows<float> rows_;
  Rows<int32_t> branch_metrics_;
  Rows<float> end_likelihoods_;
};
