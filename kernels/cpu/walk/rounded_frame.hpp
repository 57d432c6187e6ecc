// One frame's exact branch metrics, their 16-bit roundings, and what the rounding can do to a path.
//
// A path's metric is the sum of the sizes w of the LLRs that it goes against. Each is split as w = q 2^shift + r, and
// the walk sees only Q, the sum of the q. For any share s >= 0, r <= s q 2^shift + max(0, r - s q 2^shift). So
//
//     Q 2^shift <= metric <= (1 + s) Q 2^shift + excess,
//
// where the excess sums the maxima over the whole frame. Only tiny LLRs add to it. A q that saturates makes Q larger
// than any limit, so the right side is never asked of it.

// A path as its coordinates: see gpudec/decoding/tables/steps.py.
struct TracedPath {
  int64_t metric;  // exact
  bool is_codeword;
  uint32_t start_state;
  uint64_t choices[StepTables::kMostSteps / 64];
};

// The bound above needs the first. A caller that takes the rounded values as the truth wants the second.
enum class Rounding { down, nearest };

class RoundedFrame {
 public:
  // `target` is the syndrome of a codeword.
  RoundedFrame(const DecoderTables& tables, uint64_t target)
      : code_(tables.code),
        steps_(tables.steps),
        vectors_((steps_.labels() + kWordLanes - 1) / kWordLanes),
        values_(vectors_),
        sizes_(vectors_),
        of_zero_(vectors_),
        target_(target),
        row_vectors_((kSyndromeWords + (steps_.labels() + 31) / 32 + kWordLanes - 1) / kWordLanes),
        rows_((code_.memory + steps_.steps) * row_vectors_),
        sent_(row_vectors_) {
    // The lowest checks are those of tail-biting, and the first of the CRC fill the rest.
    const int state_checks = code_.tail_biting ? code_.memory : 0;
    const auto checks_of = [&](int coordinate) {
      return uint16_t(write_row(coordinate) << state_checks | (state_checks ? steps_.state_gaps[coordinate] : 0));
    };
    start_checks_ = {uint16_t(target_ << state_checks)};
    for (int bit = 0; bit < code_.memory; bit++) {
      const uint16_t added = checks_of(bit);
      for (int state = 0; state < 1 << bit; state++) start_checks_.push_back(start_checks_[state] ^ added);
    }
    for (int step = 0; step < steps_.steps; step++) step_checks_.push_back(checks_of(code_.memory + step));
  }

  const uint16_t* start_checks() const { return start_checks_.data(); }
  const uint16_t* step_checks() const { return step_checks_.data(); }

  void load(const MetricView<int32_t>& llr) {
    int32_t* const values = values_.lane(0);
    const uint32_t* const positions = steps_.label_positions;
    const int labels = steps_.labels();
    for (int label = 0; label < labels; label++) values[label] = llr.rows[positions[label] * llr.stride];
    int64_t sum = 0;
    int64_t sizes = 0;
    int received = 0;
    for (int label = 0; label < vectors_ * kWordLanes; label++) {
      sum += values[label];
      sizes += std::abs(values[label]);
      received += values[label] != 0;
    }
    zero_word_metric_ = (sizes - sum) / 2;
    mean_size_ = sizes / std::max(received, 1) + 1;
  }

  int64_t zero_word_metric() const { return zero_word_metric_; }
  int rounded_zero_word_metric() const {
    int sum = 0;
    for (int label = 0; label < steps_.labels(); label++) sum += uint16_t(of_zero_.lane(0)[label]);
    return sum;
  }
  // Of the LLRs that are not 0.
  int64_t mean_size() const { return mean_size_; }

  // As finely as lets every metric up to `reach` be a limit.
  void round_for(int64_t reach, Rounding rounding) {
    constexpr int kExcessBits = 8;  // below the rounding's unit, so that 32 bits hold their sum
    for (shift_ = 0; reach >> shift_ >= kSaturated;) shift_++;
    shift_ = std::min(shift_, 30);  // no LLR has more bits
    // The share costs s Q. About 0.3 n / mean of the n sizes fall on each small value, which makes the excess 0.05 n /
    // (mean s). At Q = 20,000 their sum is least at this share; any other would be as right.
    share_bits_ = (63 - __builtin_clzll(400'000 * rounded(mean_size_) / steps_.labels() + 1) + 1) / 2;
    const int dropped = std::max(shift_ - kExcessBits, 0);
    const int half = rounding == Rounding::nearest ? (1 << shift_) / 2 : 0;
    Int excess{};
    for (int i = 0; i < vectors_; i++) {
      const Int value = values_[i];
      const Int size = value < 0 ? -value : value;
      const Int rest = size & ((1 << shift_) - 1);
      const Int over = rest - ((size - rest) >> share_bits_);
      excess += over > 0 ? ((over - 1) >> dropped) + 1 : Int{};
      const Word rounded = as_word(smaller((size + half) >> shift_, Int{} + kSaturated));
      sizes_[i] = rounded | rounded << 16;
      of_zero_[i] = sizes_[i] & as_word(value >> 31);
    }
    excess_ = 0;
    for (int lane = 0; lane < kWordLanes; lane++) excess_ += int64_t(excess[lane]) << dropped;
  }

  // For one more term of every metric, which is rounded like the others.
  void allow_for_start_metrics() { excess_ += int64_t(1) << shift_; }

  int shift() const { return shift_; }
  LabelMetrics label_metrics() const { return {sizes_.lane(0), of_zero_.lane(0)}; }
  int64_t rounded(int64_t metric) const { return metric >> shift_; }
  int64_t unrounded(int64_t rounded_metric) const { return rounded_metric * (int64_t(1) << shift_); }
  // Paths up to this rounded metric are surely better than `metric`. With s = 2^-share_bits_, s Q 2^shift is less than
  // (metric >> share_bits_) + 1.
  int surely_below(int64_t metric) const {
    return int(std::clamp<int64_t>(rounded(metric - excess_ - (metric >> share_bits_) - 1), -1, kSaturated));
  }
  // No path with this rounded metric has a larger one.
  int64_t most_metric(int rounded_metric) const {
    return unrounded(rounded_metric) + (unrounded(rounded_metric) >> share_bits_) + 1 + excess_;
  }

  // Rebuilds a path of a finished walk from the log of detours, and sums its exact metric.
  TracedPath trace(const Walk& walk, uint32_t index) const {
    TracedPath path;
    const bool is_tail_biting = !code_.tail_biting || walk.paths->checks[index] % (1 << code_.memory) == 0;
    const int steps = steps_.steps;
    int16_t detours[StepTables::kMostSteps];  // all ones at each
    std::fill_n(detours, steps, 0);
    for (const Walk::Event* event = walk.events + walk.event_count; index >= uint32_t(walk.starts);) {
      while ((--event)->parents > index) continue;
      detours[event->step] = -1;
      index = parent_of(walk, *event, index);
    }
    size_t state = path.start_state = walk.start_states[index];
    const uint32_t* const flips = steps_.flips;
    const int16_t* deltas = walk.deltas;
    const size_t width = steps_.width();
    for (int first = 0; first < steps; first += 64) {
      const int count = std::min(steps - first, 64);
      uint64_t choices = 0;
      for (int step = first; step < first + count; step++, deltas += width) {
        const int64_t takes_one = int64_t(deltas[state] ^ detours[step]) >> 63;
        state ^= flips[step] & takes_one;
        choices = choices >> 1 | uint64_t(takes_one) << 63;
      }
      path.choices[first / 64] = choices >> (64 - count);
    }

    Word* const sent = sent_.data();
    for (int i = 0; i < row_vectors_; i++) {
      Word sum{};
      for_each_coordinate(path, [&](int coordinate) { sum ^= rows_[coordinate * row_vectors_ + i]; });
      sent[i] = sum;
    }
    const uint32_t* const words = sent_.lane(0);
    path.is_codeword = is_tail_biting && from_halves(words[0], words[1]) == target_;
    path.metric = zero_word_metric_ + sum_of_values(words + kSyndromeWords);
    return path;
  }

  // The encoder's input bits along a path.
  void write_inputs(const TracedPath& path, uint32_t* inputs) const {
    const int words = code_.words();
    for (int word = 0; word < words; word++) {
      uint32_t sum = 0;
      for_each_coordinate(path, [&](int coordinate) { sum ^= steps_.inputs[coordinate * words + word]; });
      inputs[word] = sum;
    }
  }

 private:
  static constexpr int kSyndromeWords = 2;

  // Of a path that was appended in this event.
  static uint32_t parent_of(const Walk& walk, const Walk::Event& event, uint32_t index) {
    const uint64_t* detours = walk.detours + event.first_word;
    uint32_t first = (event.parents - 1) / Walk::kBlock * Walk::kBlock;
    int earlier = index - event.parents;
    for (; earlier >= __builtin_popcountll(*detours); first -= Walk::kBlock)
      earlier -= __builtin_popcountll(*detours++);
    uint64_t bits = *detours;
    while (earlier--) bits &= bits - 1;
    return first + __builtin_ctzll(bits);
  }

  // Those that are 1.
  template <class Take>
  GPUDEC_INLINE void for_each_coordinate(const TracedPath& path, Take take) const {
    for (uint32_t bits = path.start_state; bits; bits &= bits - 1) take(__builtin_ctz(bits));
    for (int step = 0; step < steps_.steps; step += 64)
      for (uint64_t bits = path.choices[step / 64]; bits; bits &= bits - 1)
        take(code_.memory + step + __builtin_ctzll(bits));
  }

  // Of the labels whose bit is set. The values' two halves are summed apart, so that 32 bits hold both.
  int64_t sum_of_values(const uint32_t* bits) const {
    Word lane_bits;
    for (int lane = 0; lane < kWordLanes; lane++) lane_bits[lane] = 1u << lane;
    Int low{};
    Int high{};
    for (int i = 0; i < vectors_; i++) {
      const Int value = values_[i] & ((lane_bits & (bits[i * kWordLanes / 32] >> i * kWordLanes % 32)) != 0);
      low += value & 0xFFFF;
      high += value >> 16;
    }
    int64_t sum = 0;
    for (int lane = 0; lane < kWordLanes; lane++) sum += low[lane] + int64_t(high[lane]) * 0x10000;
    return sum;
  }

  // Writes what a coordinate adds to the syndrome and to the labels, and returns the first.
  uint64_t write_row(int coordinate) {
    uint32_t* const row = rows_.lane(0) + size_t(coordinate) * row_vectors_ * kWordLanes;
    const Bits inputs{steps_.inputs + coordinate * code_.words(), 1};
    for (int i = 0; i < code_.input_bits(); i++)
      for (int half = 0; inputs.bit(i) && half < kSyndromeWords; half++)
        row[half] ^= code_.check_columns[half * code_.input_bits() + i];
    uint32_t state = coordinate < code_.memory ? 1u << coordinate : 0;
    for (int step = 0; step <= steps_.steps; step++) {
      const bool choice = coordinate == code_.memory + step;
      for (uint32_t label = steps_.first_labels[step]; label < steps_.first_labels[step + 1]; label++) {
        const uint32_t bit = __builtin_parity(steps_.label_masks[label] & (state | choice << StepTables::kChoiceBit));
        row[kSyndromeWords + label / 32] |= bit << label % 32;
      }
      if (choice) state ^= steps_.flips[step];
    }
    return from_halves(row[0], row[1]);
  }

  const EncoderTables& code_;
  const StepTables& steps_;
  const int vectors_;
  Rows<int32_t> values_;  // [label]: its LLR
  Rows<uint32_t> sizes_;
  Rows<uint32_t> of_zero_;
  const uint64_t target_;
  const int row_vectors_;
  Rows<uint32_t> rows_;  // [coordinate]: a generator matrix, of the syndrome and then of the labels
  Rows<uint32_t> sent_;
  std::vector<uint16_t> start_checks_;
  std::vector<uint16_t> step_checks_;
  int64_t zero_word_metric_ = 0;
  int64_t mean_size_ = 0;
  int64_t excess_ = 0;
  int shift_ = 0;
  int share_bits_ = 0;  // s = 2^-share_bits_
};
