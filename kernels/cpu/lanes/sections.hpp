// Add-compare-select over one trellis section. All of `out` is lowered by `bias`. `table` follows the section's branch
// table, and is the plain twin of `shift` and `dual`, which give the same integers from blocks of states in registers.

static_assert(kTags == kBranches);

// The metric of the tail from each end state.
template <class V>
struct TailMetrics {
  const V* sums;           // [nibble][its value]
  const uint32_t* labels;  // [state][nibble]
  int nibbles;

  GPUDEC_INLINE V added_to(V metric, int state) const {
    for (int i = 0; i < nibbles; i++) metric = metric + sums[Nibble::kValues * i + labels[state * nibbles + i]];
    return metric;
  }
};

// sums[label] = base + the LLRs at the label's ones.
template <class V>
GPUDEC_INLINE void label_metrics(const uint32_t* positions, int bits, const V* llr, V base, V* sums) {
  sums[0] = base;
  for (int bit = 0; bit < bits; bit++) {
    const V value = llr[positions[bit]];
    const int known = 1 << bit;
    for (int label = 0; label < known; label++) sums[known + label] = sums[label] + value;
  }
}

// A metric m held as its likelihood exp(-m). Sums of metrics become products, and the smaller of two becomes the sum of
// both, which turns each add-compare-select into a step of the sum-product algorithm.
template <class T>
struct Likelihood {
  Vector<T> value = Vector<T>{} + 1;

  GPUDEC_INLINE Likelihood operator+(Likelihood other) const { return {value * other.value}; }
};

template <>
GPUDEC_INLINE Likelihood<float> smaller(Likelihood<float> a, Likelihood<float> b) {
  return {a.value + b.value};
}
template <>
GPUDEC_INLINE Likelihood<double> smaller(Likelihood<double> a, Likelihood<double> b) {
  return {a.value + b.value};
}

enum class Tags { none, added };

template <class Metric, Tags Tagging = Tags::added>
class SectionKernels {
  static constexpr bool kSums = std::is_floating_point_v<Metric>;  // of likelihoods, which take no bias
  using V = std::conditional_t<kSums, Likelihood<Metric>, Vector<Metric>>;
  static constexpr bool kTagged = Tagging == Tags::added;
  static constexpr int kMostSteps = 3;
  static constexpr int kMostLabels = 256;  // of one step
  static constexpr int kButterflyMetrics = kMostSteps * kMostLabels * SectionKind::kMetricsPerButterfly;

 public:
  explicit SectionKernels(const DecoderTables& tables)
      : tables_(tables),
        branch_metrics_(kButterflyMetrics + kMostLabels),
        tail_sums_(Nibble::kValues * Nibble::count(tables.tail_bits())) {}

  void run(const Section& section, const V* llr, const V* in, V* out, V bias) {
    const SectionKind& kind = *section.kind;
    if (kind.shape == Shape::dual) return dual(section, llr, in, out, bias);
    if (kind.shape == Shape::table) return table(section, llr, in, out, bias);
    if (kind.tag_bits == 3 && kind.oldest_flip == kind.newest_flip) {
      if (tables_.code.outputs == 2) return shift<3, true, 2>(section, llr, in, out, bias);
      return shift<3, true>(section, llr, in, out, bias);
    }
    if (kind.tag_bits == 3) return shift<3, false>(section, llr, in, out, bias);
    if (kind.tag_bits == 2) return shift<2, false>(section, llr, in, out, bias);
    return shift<1, false>(section, llr, in, out, bias);
  }

  // Valid until the next call.
  TailMetrics<V> tail_metrics(const V* llr) {
    const int nibbles = Nibble::count(tables_.tail_bits());
    for (int i = 0; i < nibbles; i++) {
      const int first = Nibble::kBits * i;
      const int bits = std::min(Nibble::kBits, tables_.tail_bits() - first);
      label_metrics(tables_.tail_positions() + first, bits, llr, V{}, rows_of(tail_sums_) + Nibble::kValues * i);
    }
    return {rows_of(tail_sums_), tables_.tail_labels, nibbles};
  }

 private:
  static V* rows_of(const Rows<Metric>& rows) { return reinterpret_cast<V*>(rows.data()); }

  static GPUDEC_INLINE V metric_of(V metric) {
    if constexpr (kTagged) return untagged(metric);
    return metric;
  }
  static GPUDEC_INLINE V with_tag(V metric, [[maybe_unused]] int tag) {
    if constexpr (kTagged) return metric | Metric(tag);
    return metric;
  }
  static GPUDEC_INLINE V lowered(V metric, [[maybe_unused]] V bias) {
    if constexpr (!kSums) return metric - bias;
    return metric;
  }

  // The row that an entry of a block table names.
  template <class T>
  static GPUDEC_INLINE T& at(T* rows, uint32_t entry) {
    constexpr size_t kBytes = sizeof(V) / SectionKind::kBlockScale;
    return *reinterpret_cast<T*>(reinterpret_cast<uintptr_t>(rows) + entry * kBytes);
  }

  // In a `Symmetric` code, the usual kind, flipping the oldest bit or the newest changes the label alike.
  template <int Steps, bool Symmetric, int Outputs = 0>
  __attribute__((noinline)) void shift(const Section& section, const V* llr, const V* in, V* out, V bias) {
    constexpr int kBlockStates = 1 << Steps;
    const SectionKind& kind = *section.kind;
    const int outputs = Outputs ? Outputs : tables_.code.outputs;
    const int labels = 1 << outputs;
    const int oldest_flip = kind.oldest_flip;
    const int newest_flip = kind.newest_flip;
    // branch_metrics[step][label] holds those of the butterfly with that first label: two different ones, or four.
    V* const branch_metrics = rows_of(branch_metrics_);
    V* const sums = branch_metrics + kButterflyMetrics;
    for (int step = 0; step < Steps; step++) {
      label_metrics(section.positions + step * outputs, outputs, llr, step ? V{} : lowered(V{}, bias), sums);
      for (int label = 0; label < labels; label++) {
        V* row = branch_metrics + SectionKind::kMetricsPerButterfly * (step * labels + label);
        row[0] = sums[label];
        row[1] = sums[label ^ oldest_flip];
        if (Symmetric) continue;
        row[2] = sums[label ^ newest_flip];
        row[3] = sums[label ^ oldest_flip ^ newest_flip];
      }
    }
    const size_t blocks = kind.out_states >> Steps;
    const uint32_t* entries = kind.blocks;
    for (size_t block = 0; block < blocks; block++) {
      V metric[kBlockStates];
      GPUDEC_UNROLL
      for (int i = 0; i < kBlockStates; i++) metric[i] = with_tag(metric_of(in[i]), i);  // its branches' tag
      shift_block<Steps>(metric, [&](int step, int index, int oldest, int newest) {
        return (&at(branch_metrics,
                    entries[step * kBlockStates + index]))[Symmetric ? newest ^ oldest : 2 * newest + oldest];
      });
      GPUDEC_UNROLL
      for (int i = 0; i < kBlockStates; i++) out[block + i * blocks] = metric[i];
      in += kBlockStates;
      entries += Steps * kBlockStates;
    }
  }

  // A dual block's entries name its eight states in, and then its eight states out.
  static constexpr int kDualStates = 8;
  static constexpr int kDualEntries = 2 * kDualStates;

  template <bool Odd>
  static GPUDEC_INLINE void dual_blocks(const uint32_t* entries, const uint32_t* end,
                                        const DualMetrics<V, kTagged>& branch_metrics, const V* in, V* out, V bias) {
    for (; entries != end; entries += kDualEntries) {
      V metric[kDualStates];
      GPUDEC_UNROLL
      for (int i = 0; i < kDualStates; i++) metric[i] = lowered(metric_of(at(in, entries[i])), bias);
      dual_block<Odd>(metric, branch_metrics, [&](int i, V best) { at(out, entries[kDualStates + i]) = best; });
    }
  }

  __attribute__((noinline)) static void dual(const Section& section, const V* llr, const V* in, V* out, V bias) {
    const SectionKind& kind = *section.kind;
    const uint32_t* y = section.positions;
    const uint32_t* first_odd = kind.blocks + kDualEntries * kind.even_blocks;
    const DualMetrics<V, kTagged> branch_metrics(llr[y[0]], llr[y[1]], llr[y[2]], llr[y[3]]);
    dual_blocks<false>(kind.blocks, first_odd, branch_metrics, in, out, bias);
    dual_blocks<true>(first_odd, kind.blocks + 2 * kind.out_states, branch_metrics, in, out, bias);
  }

  __attribute__((noinline)) void table(const Section& section, const V* llr, const V* in, V* out, V bias) {
    const SectionKind& kind = *section.kind;
    V* const branch_metrics = rows_of(branch_metrics_);
    label_metrics(section.positions, kind.label_bits, llr, lowered(V{}, bias), branch_metrics);
    const Branch* branches = kind.branches;
    const uint32_t* labels = kind.labels;
    const int fan_in = 1 << kind.tag_bits;
    for (const V* end = out + kind.out_states; out != end; out++) {
      V best = metric_of(in[branches[0].previous()]) + branch_metrics[labels[0]];
      [[maybe_unused]] V tags{};
      for (int tag = 1; tag < fan_in; tag++) {
        V metric = metric_of(in[branches[tag].previous()]) + branch_metrics[labels[tag]];
        if constexpr (kTagged) metric += tags += 1;
        best = smaller<V>(best, metric);
      }
      *out = best;
      branches += kBranches;
      labels += kBranches;
    }
  }

  const DecoderTables& tables_;
  Rows<Metric> branch_metrics_;
  Rows<Metric> tail_sums_;
};
