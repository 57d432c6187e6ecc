// The posterior odds against a decision by the breadth-first list decoder, under the rule of odds_rule.hpp.
//
// The LLRs are flipped by the decided word and rounded to 16 bits, and both the list and the exact total of all paths
// take the rounded values as the truth, so that one can be taken from the other. Limits depend on the frame alone, and
// sums are taken in integers. So the odds do not depend on how the start states were grouped, or on earlier frames.

// exp(-metric * nats) for 15-bit metrics, from a table for each five bits.
class Exponentials {
 public:
  void set(double nats_per_unit) {
    for (int digit = 0; digit < 3; digit++) {
      const double ratio = std::exp(-nats_per_unit * (1 << kBits * digit));
      tables_[digit][0] = 1;
      for (int i = 1; i < kSize; i++) tables_[digit][i] = tables_[digit][i - 1] * ratio;
    }
  }
  double operator()(unsigned metric) const {
    return tables_[0][metric % kSize] * tables_[1][(metric >> kBits) % kSize] * tables_[2][metric >> 2 * kBits];
  }

 private:
  static constexpr int kBits = 5;
  static constexpr int kSize = 1 << kBits;

  double tables_[3][kSize];
};

class ShortListOdds {
 public:
  ShortListOdds(const DecoderTables& tables, WalkForm form)
      : tables_(tables),
        list_(tables, make_walk_kernels(tables.steps, form), 0),
        singles_(tables),
        doubles_(tables),
        roots_(tables.code.block_length),
        state_weights_(tables.states()) {}

  // Chernoff's sums for a batch of flipped frames, with balanced start metrics if the code is tail-biting.
  void bound_batch(const Int* llr, const Int* start_metrics, Real nats_per_unit) {
    constexpr float kLargestStartRoot = 64;  // any weights give a bound, and these keep the sums in range
    const Real halvings_per_unit = nats_per_unit * float(kLog2OfE / 4);
    const auto fourth_root = [&](Int metric) {
      const Real root = halved(to_real(metric < 0 ? -metric : metric) * halvings_per_unit);
      return metric < 0 ? 1.0f / root : root;
    };
    for (int i = 0; i < tables_.code.block_length; i++) roots_[i] = fourth_root(llr[i]);
    static_assert(Tilts::kPower[0] == 0.5 && Tilts::kPower[1] == 0.75);
    for (int tilt = 0; tilt < Tilts::kUntilted; tilt++) {
      const auto tilted = [&](Real root) { return tilt ? root * root * root : root * root; };
      for (int i = 0; i < tables_.code.block_length; i++) singles_.of_one()[i] = tilted(roots_[i]);
      for (int state = 0; tables_.code.tail_biting && state < tables_.states(); state++) {
        const Real root = smaller(fourth_root(start_metrics[state] - start_metrics[0]), Real{} + kLargestStartRoot);
        state_weights_[state] = tilted(root < 1 / kLargestStartRoot ? Real{} + 1 / kLargestStartRoot : root);
      }
      tilted_sums_[tilt] = singles_.of_shared_trellis(state_weights_.data());
    }
    llr_ = llr;
    start_metrics_ = start_metrics;
    nats_per_unit_ = nats_per_unit;
  }

  // Nothing if the frame is beyond this method.
  std::optional<double> odds(int lane, double least_odds, int64_t most_paths, Monitor& monitor) {
    const auto view = [&](const Int* rows) {
      return MetricView<int32_t>{reinterpret_cast<const int32_t*>(rows) + lane, kWordLanes, 0};
    };
    list_.begin(view(llr_), tables_.code.tail_biting, view(start_metrics_));
    const double exact_unit = nats_per_unit_[lane];
    const double decision = double(list_.frame.zero_word_metric()) * exact_unit;
    std::array<double, Tilts::kCount> log_sums{0, 0, HUGE_VAL};
    for (int tilt = 0; tilt < Tilts::kUntilted; tilt++)
      log_sums[tilt] = std::log((double(tilted_sums_[tilt][lane]) * (1 + kSingleError) - 1) * kSumsRounding);
    if (!(decision < kLargestDecision && log_sums[0] + log_sums[1] < HUGE_VAL)) return std::nullopt;
    const OddsRule rule(tables_.code.crc_degree, least_odds, 0, log_sums);

    ListedSums listed{0};
    const double for_one_codeword = -std::log(rule.kChance * least_odds);
    double limit = std::clamp(rule.sufficient_limit(listed), kLeastStep, for_one_codeword + kFirstMargin);
    monitor_ = &monitor;
    round_for(decision + limit + kLongestStep, exact_unit);

    if (limit > rule.limit_for_paths(paths_worth_a_total())) {
      // The odds are guessed low, since a codeword that makes them higher also ends the list sooner.
      total_ = {total_of(singles_), kSingleError};
      const double guess = (total_->value - 1) * rule.density(listed) / kLowGuess;
      limit = std::min(limit, -std::log(rule.kChance * rule.odds_to_resolve(guess)));
      limit = std::min(limit, rule.limit_for_paths(kFirstPaths * (tables_.code.tail_biting ? tables_.states() : 1)));
    }
    for (limit = std::max(limit, kLeastStep);; limit = next_limit(rule, listed)) {
      if (rounded(limit) > list_.highest_limit()) round_for(1.5 * (decision + limit), exact_unit);
      if (!run_round(limit, most_paths, listed)) return std::nullopt;
      const auto rest = [&] { return *(listed.rest = unlisted(rule, listed)); };
      if (total_) rest();
      if (listed.limit >= rule.sufficient_limit(listed)) return rule.sufficient_odds(listed);
      if (const std::optional<double> odds = rule.expected_odds(listed, rest)) return odds;
    }
  }

 private:
  // In nats. A path that single precision loses, below e^-87, can then never come to matter.
  static constexpr double kLargestDecision = 60;
  // Of a sum, relative: a few roundings of 2^-24, or 2^-53, for each of at most a few hundred steps, with random signs.
  static constexpr double kSingleError = 4e-6;
  static constexpr double kDoubleError = 1e-12;
  static constexpr double kSumsRounding = 1.03;  // the tilted sums are those of the values before their rounding
  // These choose the limits, in nats, and so the speed. Half or twice any of them changes the time by a few percent.
  static constexpr double kFirstMargin = 2;
  static constexpr double kFirstPaths = 3e4;  // by Chernoff's bound, for each start state
  static constexpr double kLowGuess = 8;      // a factor
  static constexpr double kStepMargin = 0.3;
  static constexpr double kLeastStep = 0.5;
  static constexpr double kLongestStep = 3.5;
  static constexpr double kUsualSlope = 0.7;  // of ln(paths)

  static constexpr int64_t kMostPaths = 1 << 21;

  struct Total {
    double value;
    double error;  // relative
  };

  // By Chernoff's bound. A list in groups takes a time near the root of its paths, and the total a time in proportion
  // to start states times nodes. The factor was measured, and affects only the speed.
  double paths_worth_a_total() const {
    const double starts = tables_.code.tail_biting ? std::max(tables_.states(), 16) : 16;
    const double root = 3e-4 * starts * tables_.steps.steps * tables_.steps.states();
    return root * root;
  }

  void round_for(double reach, double exact_unit) {
    list_.prepare(int64_t(reach / exact_unit), Rounding::nearest);
    unit_ = exact_unit * double(list_.frame.unrounded(1));
    own_metric_ = list_.frame.rounded_zero_word_metric();
    exponentials_.set(unit_);
    total_.reset();
  }

  int rounded(double limit) const { return own_metric_ + int(std::min<double>(std::ceil(limit / unit_), kSaturated)); }

  double next_limit(const OddsRule& rule, const ListedSums& listed) const {
    const double odds = rule.odds_to_resolve(listed.others_likelihood + rule.density(listed) * listed.rest.value_or(0));
    const double for_chance = std::log(rule.deviation(listed) / (rule.kChance * odds)) / (1 - kUsualSlope / 2);
    const double for_paths = std::log(rule.kTellingPaths / listed.paths) / kUsualSlope;
    const double step = std::min(rule.sufficient_limit(listed) - listed.limit, std::max(for_chance, for_paths));
    return listed.limit + std::clamp(step + kStepMargin, kLeastStep, kLongestStep);
  }

  bool run_round(double limit, int64_t most_paths, ListedSums& listed) {
    const int rounded_limit = rounded(limit);
    if (limit > kLargestDecision || rounded_limit > list_.highest_limit()) return false;
    codewords_.clear();
    const bool checks_all = tables_.code.crc_degree + (tables_.code.tail_biting ? tables_.code.memory : 0) <= 16;
    const auto find_codewords = [&](const Walk& walk) {
      list_.for_each_candidate(walk, [&](uint32_t index, int metric) {
        if (checks_all || list_.trace(walk, index).is_codeword) codewords_.push(int16_t(metric));
      });
    };
    if (!list_.run_round(rounded_limit, int(std::min(most_paths, kMostPaths)), *monitor_, find_codewords)) return false;
    *std::find(codewords_.begin(), codewords_.end(), own_metric_) = codewords_.end()[-1];
    codewords_.resize(codewords_.size() - 1);
    listed = {limit, double(list_.metrics().size()), double(codewords_.size()), likelihood_of(list_.metrics()),
              likelihood_of(codewords_)};
    return true;
  }

  // In fixed point, so in any order.
  double likelihood_of(const Scratch<int16_t>& metrics) const {
    constexpr double kOne = 0x1p41;  // kMostPaths of them then fit 63 bits
    if (metrics.size() == 0) return 0;
    int16_t least = kSaturated;
    for (const int16_t metric : metrics) least = std::min(least, metric);
    uint64_t sum = 0;
    for (const int16_t metric : metrics) sum += int64_t(exponentials_(metric - least) * kOne + 0.5);
    return double(sum) / kOne * std::exp((own_metric_ - least) * unit_);
  }

  // The likelihood of the unlisted paths, with the total's error added. Where that matters it takes double precision.
  double unlisted(const OddsRule& rule, const ListedSums& listed) {
    if (!total_) total_ = {total_of(singles_), kSingleError};
    const double tolerated =
        rule.kChance * std::max(total_->value - listed.paths_likelihood,
                                rule.odds_to_resolve(listed.others_likelihood) / rule.feared_density(listed));
    if (total_->error == kSingleError && !(total_->value * kSingleError < tolerated))
      total_ = {total_of(doubles_), kDoubleError};
    const double rest = std::max(total_->value - listed.paths_likelihood, 0.0) + total_->value * total_->error;
    return std::min(rule.bound_beyond(listed.limit), rest);
  }

  template <class T>
  double total_of(PathSums<T>& sums) {
    const StepTables& steps = tables_.steps;
    const LabelMetrics metrics = list_.frame.label_metrics();
    for (int label = 0; label < steps.labels(); label++) {
      const double ratio = exponentials_(uint16_t(metrics.sizes[label]));
      sums.of_one()[steps.label_positions[label]] = Vector<T>{} + T(metrics.of_zero[label] ? 1 / ratio : ratio);
    }
    return sums.of_terminated_paths(*monitor_);
  }

  const DecoderTables& tables_;
  PathList list_;
  PathSums<float> singles_;
  PathSums<double> doubles_;
  Rows<float> roots_;  // [position]: the fourth root of its likelihood ratio
  Rows<float> state_weights_;

  const Int* llr_ = nullptr;
  const Int* start_metrics_ = nullptr;
  Real nats_per_unit_{};
  Real tilted_sums_[Tilts::kUntilted] = {};

  Monitor* monitor_ = nullptr;
  double unit_ = 0;  // of the rounded metrics, in nats
  int own_metric_ = 0;
  Exponentials exponentials_;
  std::optional<Total> total_;
  Scratch<int16_t> codewords_;  // their rounded metrics
};
