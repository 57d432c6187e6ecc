// The posterior probability that decisions are right. Sum-product passes give the likelihood of all paths, and a list
// for each frame tells how much of that belongs to codewords. A frame tries the short list first.

class ConfidenceEstimator {
 public:
  ConfidenceEstimator(const DecoderTables& tables, WalkForm form)
      : tables_(tables),
        kernels_(tables),
        pass_(tables, kernels_),
        batch_(tables),
        endings_(tables.states()),
        other_paths_(tables),
        list_kernels_(tables, kernels_),
        search_(make_list_search<int32_t>(tables, list_kernels_)),
        values_(tables.code.block_length) {
    if (tables.steps.steps && !tables.code.open_start) short_lists_ = std::make_unique<ShortListOdds>(tables, form);
  }

  void estimate_confidence(const SoftRows& rows, const Decided& decided, const Frames& frames, const Options& options,
                           Monitor& monitor) {
    if (!short_lists_ || !options.short_list) return by_long_lists(rows, decided, frames, options, monitor);
    const std::vector<uint64_t> left = by_short_lists(rows, decided, frames, options, monitor);
    by_long_lists(rows, decided, {0, left.size(), left.data()}, options, monitor);
  }

 private:
  static double confidence_from(double odds) { return odds >= 0 ? 1 / (1 + odds) : 0; }  // overflow can leave NaN

  // Returns the frames that it leaves.
  std::vector<uint64_t> by_short_lists(const SoftRows& rows, const Decided& decided, const Frames& frames,
                                       const Options& options, Monitor& monitor) {
    const EncoderTables& code = tables_.code;
    std::vector<uint64_t> left;
    for (size_t first = 0; first < frames.count; first += kWordLanes) {
      monitor.poll();
      const Real nats_per_unit = load_batch(rows, decided, frames, first, true);
      if (code.tail_biting) pass_.balance_roughly(batch_.llr.data());
      short_lists_->bound_batch(batch_.llr.data(), pass_.start(), nats_per_unit);
      for (int lane = 0; lane < batch_.count; lane++) {
        const std::optional<double> odds = short_lists_->odds(lane, decided.least_odds, options.max_list, monitor);
        if (odds) decided.confidence[batch_.frames[lane]] = confidence_from(*odds);
        else left.push_back(batch_.frames[lane]);
      }
    }
    return left;
  }

  void by_long_lists(const SoftRows& rows, const Decided& decided, const Frames& frames, const Options& options,
                     Monitor& monitor) {
    for (size_t first = 0; first < frames.count; first += kWordLanes) {
      monitor.poll();
      const Real nats_per_unit = load_batch(rows, decided, frames, first, false);
      const Int best_end = run_passes();
      const OtherPaths::Sums sums = other_paths_.sum(pass_, batch_.llr.data(), best_end, nats_per_unit);
      for (int lane = 0; lane < batch_.count; lane++) {
        sums_.nats_per_unit = nats_per_unit[lane];
        sums_.least_odds = decided.least_odds;
        for (int i = 0; i < Tilts::kCount; i++) sums_.other_paths[i] = std::max(sums.at[i][lane], 0.0f);
        sums_.end_likelihoods = other_paths_.end_likelihoods(lane);
        sums_.stride = kWordLanes;
        find_own_metrics(decided, lane, sums_.own_metrics);
        const MetricView<int32_t> llr{batch_.llr.lane(lane), kWordLanes, 0};
        const ListedFrame<int32_t> frame{batch_.frames[lane],     {}, llr,   pass_.metrics(lane),
                                         pass_.end_metrics(lane), {}, false, {}};
        const double odds = search_->odds(frame, sums_, options, monitor);
        decided.confidence[frame.frame] = confidence_from(odds);
      }
    }
  }

  // Fills the batch with integer LLRs, flipped by the decided word if `flips`. Returns the nats in one unit of them.
  Real load_batch(const SoftRows& rows, const Decided& decided, const Frames& frames, size_t first, bool flips) {
    fill_lanes(frames, first, batch_);
    Real nats_per_unit;
    for (int lane = 0; lane < kWordLanes; lane++) nats_per_unit[lane] = load(rows, decided, lane, flips);
    return nats_per_unit;
  }

  float load(const SoftRows& rows, const Decided& decided, int lane, bool flips) {
    // A word that goes against a larger value than the limit is this many nats worse than the decision, or more.
    constexpr double kCertain = 100;
    constexpr double kLargestLimit = 1e30;  // these two keep the unit a normal float
    constexpr double kLeastPeak = 1e-6;
    constexpr double kLargestSum = (1 << 25) / 1.125;  // as in `quantize`
    const int length = tables_.code.block_length;
    const uint8_t* const word = decided.words + batch_.frames[lane] * length;
    read_row(rows, batch_.frames[lane], length, values_.data());
    double against = 0;
    double peak = kLeastPeak;
    for (int i = 0; i < length; i++) {
      against += std::max(word[i] ? values_[i] : -values_[i], 0.0);
      peak = std::max(peak, std::abs(values_[i]));
    }
    const double limit = std::min({peak, against + kCertain, kLargestLimit});
    const float nats_per_unit = float(limit * tables_.span / (kLargestSum * kTags));
    const double scale = 1 / (double(nats_per_unit) * kTags);
    int32_t* const llr = batch_.llr.lane(lane);
    for (int i = 0; i < length; i++) {
      const double scaled = std::clamp(values_[i], -limit, limit) * scale;
      const int32_t metric = int32_t(scaled + std::copysign(0.5, scaled)) * kTags;
      llr[i * kWordLanes] = metric * (1 - 2 * int32_t(flips ? word[i] : tables_.code.inverted[i]));
    }
    return nats_per_unit;
  }

  // Returns the best end state.
  Int run_passes() {
    const Int* const llr = batch_.llr.data();
    pass_.fill_start(0, tables_.code.starts_anywhere() ? 0 : kUnreachable<int32_t>);
    if (tables_.code.tail_biting) {
      const Int* const ending = pass_.run(tables_.forward, llr, Keep::end_row);
      std::copy_n(ending, tables_.states(), endings_.data());
      pass_.balance_start(llr, endings_.data());
    }
    pass_.run(tables_.forward, llr, Keep::metrics);
    return pass_.best_end(llr, tables_.code.tail_biting);
  }

  // The metrics in the pass of the paths with the decided message: one, or one for each start state of an open code.
  void find_own_metrics(const Decided& decided, int lane, std::vector<PathMetric>& metrics) const {
    const EncoderTables& code = tables_.code;
    const uint8_t* const word = decided.words + batch_.frames[lane] * code.block_length;
    metrics.assign(code.open_start ? tables_.states() : 1, 0);
    PathMetric unmoved = 0;
    for (int i = 0; i < code.block_length; i++) {
      const PathMetric metric = batch_.llr.lane(lane)[i * kWordLanes];
      const uint32_t bit = word[i] ^ code.inverted[i];
      const uint32_t taps = decided.start_taps[i];
      if (!taps) unmoved += bit * metric;
      for (uint32_t moved = 0; taps && moved < metrics.size(); moved++)
        metrics[moved] += (bit ^ __builtin_parity(moved & taps)) * metric;
    }
    for (PathMetric& metric : metrics) metric += unmoved;
    std::sort(metrics.begin(), metrics.end());
  }

  const DecoderTables& tables_;
  SectionKernels<int32_t> kernels_;
  Pass<int32_t> pass_;
  Batch<int32_t> batch_;
  Rows<int32_t> endings_;
  OtherPaths other_paths_;
  LaneListKernels<int32_t> list_kernels_;
  std::unique_ptr<ListSearch<int32_t>> search_;
  std::unique_ptr<ShortListOdds> short_lists_;
  std::vector<double> values_;
  FrameSums sums_{};
};
