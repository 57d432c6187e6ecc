// The BCJR algorithm (Bahl, Cocke, Jelinek and Raviv), with one frame to a lane.
//
// The forward and backward likelihoods of a node sum over all partial paths to it and from it, so a branch's
// α·γ·β is the likelihood of all paths through it. With a CRC, a node is a state and a syndrome, and paths must end
// with the target. A tail-biting code takes one pass for each start state. Its plain twin is the sum over all codewords
// in gpudec/decoding/soft/codewords.py.

template <class Ring>
class ForwardBackward {
 public:
  using T = typename Ring::T;
  using V = Vector<T>;

  ForwardBackward(const Trellis& trellis, Progress& progress)
      : values(trellis.value_signs.size()),
        sums(2 * trellis.wanted_signs.size()),
        trellis_(trellis),
        progress_(progress),
        steps_(trellis.steps.size()),
        row_(size_t(trellis.width) * trellis.syndromes),
        labels_(most_labels() + 1),
        segment_(segment_length()),
        alphas_((segment_ + 1) * row_),
        checkpoints_((steps_ - 1) / segment_ * row_),
        betas_(2 * row_),
        exponents_(2 * (steps_ / kRescalePeriod + 1)),
        gammas_(segment_ * labels_),
        label_sums_(labels_) {}

  const Rows<T> values;  // [value]: what Ring::from_llr makes of it
  const Rows<T> sums;    // [wanted][bit]: the likelihood of the paths with that bit

  struct Totals {
    V log_total;    // of all paths
    V largest_llr;  // that is sure to be accurate
  };

  Totals run() {
    gammas_begin_ = steps_;
    V total = V{} + Ring::kZero;
    const bool is_tail_biting = trellis_.start == Start::kTailBiting;
    // The pass from all start states is above that from each, so its scales suit all, and their sums add up as they
    // are.
    if (is_tail_biting && Ring::kIsScaled) {
      fill(&sums[0], 2 * trellis_.wanted_signs.size(), Ring::kZero);
      pass(0, trellis_.states, true);
    }
    fill(&sums[0], 2 * trellis_.wanted_signs.size(), Ring::kZero);
    for (uint32_t start = 0; start < trellis_.starts(); ++start)
      total = Ring::plus(total, pass(start, trellis_.start == Start::kAny ? trellis_.states : 1, !is_tail_biting));
    if constexpr (!Ring::kIsScaled) return {total, V{} - Ring::kZero};
    else return unscaled(Ring::log(total));
  }

 private:
  enum Direction { kForward, kBackward };
  static constexpr size_t kRescalePeriod = 8;  // steps: see kMostGrowthBits
  // Forward likelihoods are kept for a segment of steps, and those of earlier segments are computed again from a
  // checkpoint. Reading this much from the L3 cache was faster than that on Zen 5; it affects only speed.
  static constexpr size_t kSegmentBytes = 8 << 20;

  size_t segment_length() const {
    const auto for_least_memory = size_t(std::sqrt(double(steps_))) + 1;
    const size_t length = std::min(std::max(kSegmentBytes / sizeof(V) / (row_ + labels_), for_least_memory), steps_);
    return length + length % 2;  // even, for `forward`
  }

  size_t most_labels() const {
    size_t most = 0;
    for (const StepKind& kind : trellis_.kinds) most = std::max(most, kind.labels.size());
    return most;
  }

  static GPUDEC_INLINE void fill(V* row, size_t count, T value) {
    for (size_t i = 0; i < count; ++i) row[i] = V{} + value;
  }
  void copy(const V* from, V* to) const { __builtin_memcpy(to, from, row_ * sizeof(V)); }
  V& exponent(Direction direction, size_t t) const { return exponents_[2 * (t / kRescalePeriod) + direction]; }

  // Both passes for the paths that start in `count` states from `first` on. Returns their scaled total.
  V pass(uint32_t first, uint32_t count, bool chooses_scales) {
    const bool ends_anywhere = trellis_.start != Start::kTailBiting;
    const size_t first_end =
        (trellis_.target & (trellis_.syndromes - 1)) * trellis_.width + (ends_anywhere ? 0 : first);
    const size_t ends = ends_anywhere ? trellis_.states : count;
    fill(&alphas_[0], row_, Ring::kZero);
    fill(&alphas_[first], count, Ring::kOne);
    size_t begin = 0;
    for (; begin + segment_ < steps_; begin += segment_) {
      copy(&alphas_[0], &checkpoints_[begin / segment_ * row_]);
      forward(begin, begin + segment_, false, chooses_scales);
    }
    forward(begin, steps_, true, chooses_scales);
    V total = V{} + Ring::kZero;
    for (size_t end = 0; end < ends; ++end)
      total = Ring::plus(total, alphas_[(steps_ - begin) * row_ + first_end + end]);

    V *later = &betas_[0], *now = &betas_[row_];
    fill(later, row_, Ring::kZero);
    fill(later + first_end, ends, Ring::kOne);
    for (size_t t = steps_; t-- > 0; std::swap(now, later)) {
      if (t < begin) {
        begin -= segment_;
        copy(&checkpoints_[begin / segment_ * row_], &alphas_[0]);
        forward(begin, t + 1, true, false);
      }
      const StepKind& kind = trellis_.kinds[trellis_.steps[t].kind];
      if ((t + 1) % kRescalePeriod == 0 || t + 1 == steps_)
        rescale(later, kind.later_nodes, exponent(kBackward, t), chooses_scales);
      step_back(trellis_.steps[t], kind, &gammas_[(t - begin) * labels_], &alphas_[(t - begin) * row_], later, now);
    }
    return total;
  }

  // Takes the scales out of the total, and finds its least size in the scale of any step.
  Totals unscaled(V log_total) const {
    V forward = {}, backward = {};
    for (size_t t = 0; t < steps_; t += kRescalePeriod) backward += exponent(kBackward, t);
    V least = backward + exponent(kForward, 0);
    for (size_t t = 0; t < steps_; t += kRescalePeriod) {
      forward += exponent(kForward, t);
      const V within = forward + backward;
      backward -= exponent(kBackward, t);
      // Between two periods the backward scale has changed; after the last, only the forward pass adds to the total.
      const V between = forward + (t + kRescalePeriod < steps_ ? backward : V{} + T(Format<T>::kTop));
      least = -greater(-least, greater(-within, -between));
    }
    log_total -= forward * T(kLn2);
    const V additions = V{} + T(kAdditionsPerNode * double(row_) * double(steps_) * trellis_.starts());
    return {log_total, largest_accurate_llr<T>(log_total + least * T(kLn2), additions)};
  }

  // Brings the sum of a row to 2^kTop, or scales it as an earlier pass chose to.
  GPUDEC_INLINE void rescale(V* row, uint32_t nodes, V& exponent, bool chooses) {
    if (!Ring::kIsScaled) return;
    if (chooses) {
      V even = V{} + Ring::kOne, odd = {};  // two chains, for the latency of an addition
      for (size_t first = 0; first < row_; first += trellis_.width)
        for (size_t node = first; node < first + nodes; node += 2) {
          even += row[node];
          odd += row[node + 1];
        }
      exponent = T(Format<T>::kTop) - exponent_of<T>(even + odd);
    }
    const V scale = power_of_two<T>(exponent);
    for (size_t first = 0; first < row_; first += trellis_.width)
      for (size_t node = first; node < first + nodes; ++node) row[node] = row[node] * scale + Ring::kFloor;
  }

  // The likelihood of each label of these steps.
  void fill_gammas(size_t begin, size_t end) {
    V* gammas = &gammas_[0];
    for (size_t t = begin; t < end; ++t, gammas += labels_) {
      const StepKind& kind = trellis_.kinds[trellis_.steps[t].kind];
      const int32_t* places = &trellis_.slot_values[trellis_.steps[t].first_slot];
      const size_t count = kind.labels.size();
      gammas[count] = V{} + Ring::kZero;
      V factors[kMostLabelBits][2];
      uint32_t bits[kMostLabelBits], received = 0;
      for (uint32_t bit = 0; bit < kind.bits; ++bit) {
        if (places[bit] == kNone) continue;
        factors[received][0] = Ring::likelihood_of_one(-values[places[bit]]);
        factors[received][1] = Ring::likelihood_of_one(values[places[bit]]);
        bits[received++] = bit;
      }
      for (size_t label = 0; label < count; ++label) {
        V gamma = V{} + Ring::kOne;
        for (uint32_t i = 0; i < received; ++i)
          gamma = Ring::times(gamma, factors[i][kind.labels[label] >> bits[i] & 1]);
        gammas[label] = gamma;
      }
    }
    gammas_begin_ = begin;
  }

  template <class Row>
  static GPUDEC_INLINE Row& at(Row* row, size_t node) {
    return *(Row*)((const char*)row + node * (sizeof(V) / Butterfly::kUnit));
  }

  // Where the nodes lie whose syndrome differs from this one by the step's input 1.
  GPUDEC_INLINE size_t after_one(const Step& step, size_t syndrome) const {
    return (syndrome ^ (step.column & (trellis_.syndromes - 1))) * trellis_.width;
  }

  static GPUDEC_INLINE V add_product(V a, V b, V rest) { return Ring::plus(Ring::times(a, b), rest); }
  static GPUDEC_INLINE V floored(V a, V b) { return Ring::kIsScaled ? a * b + Ring::kFloor : Ring::times(a, b); }

  // From the first row of `alphas_`, which belongs to step `begin`. Unless it keeps all, it goes to and fro between two
  // rows, which stay in the L1 cache, and ends in the first.
  void forward(size_t begin, size_t end, bool keeps_all, bool chooses_scales) {
    if (gammas_begin_ != begin) fill_gammas(begin, end);
    for (size_t t = begin; t < end; ++t) {
      V* now = &alphas_[(keeps_all ? t - begin : (t - begin) % 2) * row_];
      V* later = &alphas_[(keeps_all ? t + 1 - begin : (t + 1 - begin) % 2) * row_];
      const Step& step = trellis_.steps[t];
      const StepKind& kind = trellis_.kinds[step.kind];
      const V* gammas = &gammas_[(t - begin) * labels_];
      if (t % kRescalePeriod == 0) rescale(now, kind.nodes(), exponent(kForward, t), chooses_scales);
      if (kind.accumulates)
        for (size_t first = 0; first < row_; first += trellis_.width)
          fill(later + first, kind.later_nodes, Ring::kZero);
      for (size_t syndrome = 0; syndrome < trellis_.syndromes; ++syndrome) {
        const size_t same = syndrome * trellis_.width, other = after_one(step, syndrome);
        for (const ButterflyGroup& group : kind.groups) {
          const V* from[2] = {now + same, now + (group.is_crossed ? other : same)};
          V* to[2] = {later + same, later + other};
          if (kind.accumulates) group_forward<true, true>(group, gammas, from, to);
          else if (group.is_paired) group_forward<false, true>(group, gammas, from, to);
          else group_forward<false, false>(group, gammas, from, to);
        }
      }
      progress_.tick(row_);
    }
  }

  template <bool kAccumulates, bool kIsPaired>
  static GPUDEC_INLINE void group_forward(const ButterflyGroup& group, const V* gammas, const V* from[2], V* to[2]) {
    const V g00 = gammas[group.labels[0][0]], g01 = gammas[group.labels[0][1]];
    const V g10 = gammas[group.labels[1][0]], g11 = gammas[group.labels[1][1]];
    for (const Butterfly& one : group.butterflies) {
      const V a0 = at(from[0], one.from[0]), a1 = at(from[1], one.from[1]);
      const V to0 = kIsPaired ? add_product(a1, g10, floored(a0, g00)) : floored(a0, g00);
      const V to1 = kIsPaired ? add_product(a1, g11, floored(a0, g01)) : floored(a0, g01);
      V &first = at(to[0], one.to[0]), &second = at(to[1], one.to[1]);
      first = kAccumulates ? Ring::plus(first, to0) : to0;
      second = kAccumulates ? Ring::plus(second, to1) : to1;
    }
  }

  GPUDEC_INLINE void step_back(const Step& step, const StepKind& kind, const V* gammas, const V* alphas, const V* later,
                               V* now) {
    fill(&label_sums_[0], kind.labels.size() + 1, Ring::kZero);
    for (size_t syndrome = 0; syndrome < trellis_.syndromes; ++syndrome) {
      const size_t same = syndrome * trellis_.width, other = after_one(step, syndrome);
      for (const ButterflyGroup& group : kind.groups) {
        const size_t second = group.is_crossed ? other : same;
        const V *from[2] = {alphas + same, alphas + second}, *to[2] = {later + same, later + other};
        V* betas[2] = {now + same, now + second};
        if (group.is_paired) group_back<2>(group, gammas, from, to, betas);
        else group_back<1>(group, gammas, from, to, betas);
      }
    }
    add_to_bits(step, kind, gammas);
    progress_.tick(row_);
  }

  // It also adds α·β of each branch to the sum of its label.
  template <int kSources>
  GPUDEC_INLINE void group_back(const ButterflyGroup& group, const V* gammas, const V* from[2], const V* to[2],
                                V* betas[2]) {
    V gamma[kSources][2], through[kSources][2];
    for (int i = 0; i < kSources; ++i)
      for (int j = 0; j < 2; ++j) {
        gamma[i][j] = gammas[group.labels[i][j]];
        through[i][j] = V{} + Ring::kZero;
      }
    for (const Butterfly& one : group.butterflies) {
      const V b0 = at(to[0], one.to[0]), b1 = at(to[1], one.to[1]);
      for (int i = 0; i < kSources; ++i) {
        const V alpha = at(from[i], one.from[i]);
        at(betas[i], one.from[i]) = add_product(b1, gamma[i][1], floored(b0, gamma[i][0]));
        through[i][0] = add_product(alpha, b0, through[i][0]);
        through[i][1] = add_product(alpha, b1, through[i][1]);
      }
    }
    for (int i = 0; i < kSources; ++i)
      for (int j = 0; j < 2; ++j)
        label_sums_[group.labels[i][j]] = Ring::plus(label_sums_[group.labels[i][j]], through[i][j]);
  }

  GPUDEC_INLINE void add_to_bits(const Step& step, const StepKind& kind, const V* gammas) {
    const size_t count = kind.labels.size();
    for (uint32_t bit = 0; bit < kind.bits; ++bit) {
      const int32_t place = trellis_.slot_wanted[step.first_slot + bit];
      if (place == kNone) continue;
      V zeros = sums[2 * place], ones = sums[2 * place + 1];
      const uint32_t* label = &kind.by_bit[bit * count];
      const uint32_t *with_one = label + kind.zeros[bit], *last = label + count;
      for (; label != with_one; ++label) zeros = add_product(label_sums_[*label], gammas[*label], zeros);
      for (; label != last; ++label) ones = add_product(label_sums_[*label], gammas[*label], ones);
      sums[2 * place] = zeros;
      sums[2 * place + 1] = ones;
    }
  }

  const Trellis& trellis_;
  Progress& progress_;
  const size_t steps_;
  const size_t row_;     // [syndrome][node]
  const size_t labels_;  // of a step, with that of the branches that do not exist
  const size_t segment_;
  size_t gammas_begin_ = 0;  // the segment that `gammas_` holds
  const Rows<T> alphas_, checkpoints_, betas_;
  const Rows<T> exponents_;  // [period][direction]: of the scales
  const Rows<T> gammas_, label_sums_;
};
