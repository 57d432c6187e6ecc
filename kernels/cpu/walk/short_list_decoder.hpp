// Serial list Viterbi decoding of a frame whose list is short: its first codeword, and that codeword's rank.
//
// Rounds with rising limits list paths by their rounded metrics Q, until one holds a codeword. The result is that of
// the exact metrics, for these reasons. Let E be the least exact metric of the codewords found.
//
// 1. Rounding only lowers a metric. So a round up to rounded(E) has listed every path whose exact metric is E or less,
//    and since each candidate among them was traced and scored exactly, no codeword is better than E.
// 2. A path with Q <= surely_below(E) is strictly better than E, by the bound of rounded_frame.hpp, and is just
// counted.
// 3. The few paths between the two are traced and scored exactly, and those that tie with E are put in TieOrder.
//
// Limits and groups come from predictions, and change none of this. A list that turns out long is left to list/.

struct ShortListFrame {
  uint64_t frame;
  MetricView<int32_t> llr;
  Bits sent;
  std::optional<int64_t> sent_metric;  // in a simulation; no decision has a larger one
  MetricView<int32_t> start_metrics;   // of a tail-biting code: balanced ones, or those that the method prescribes
};

class ShortListDecoder {
 public:
  ShortListDecoder(const DecoderTables& tables, std::unique_ptr<WalkKernels> kernels)
      : tables_(tables),
        list_(tables, std::move(kernels), from_halves(tables.code.check_target[0], tables.code.check_target[1])),
        rounding_(list_.frame),
        codeword_(tables.code.words() + 1),
        best_path_(codeword_),
        tied_inputs_(codeword_) {}

  // Reports the decision to the sink, or returns false.
  bool decode(const ShortListFrame& frame, const Work& work) {
    const Options& options = work.options;
    is_tail_biting_only_ = tables_.code.tail_biting && !options.method.ranks_all_paths;
    list_.begin(frame.llr, is_tail_biting_only_, frame.start_metrics);
    least_metric_ = frame.sent_metric.value_or(kNoCodeword);
    is_traced_ = false;
    const std::optional<int64_t> rank = find_rank(options, work.monitor);
    if (!rank) return false;

    const bool ok = *rank <= options.max_list;
    if (*rank > options.least_max_list && !find_best_path()) return false;
    const Bits best{best_path_.data(), 1};
    const Bits codeword = is_traced_ ? Bits{codeword_.data(), 1} : frame.sent;
    // A sweep comes here without the exact first pass, which would have ended such a frame.
    const Step step = *rank == 1 && !tables_.code.tail_biting ? kFirstPass : options.method.list_step;
    work.sink.accept(
        {frame.frame, ok ? codeword : best, frame.sent, ok, std::min(*rank, options.max_list), step, best});
    return true;
  }

 private:
  static constexpr int64_t kNoCodeword = int64_t(1) << 60;
  // Judgements of when to give up. A trace takes as long as meet-in-the-middle search does over a few paths.
  static constexpr int kMostRounds = 16;
  static constexpr int kMostTraced = 512;
  // Limits are chosen by ln of the paths that the shared trellis should have within them. These steer only the speed,
  // and were measured like those of path_list.hpp.
  static constexpr double kLeastAim = 3.2;       // what fits one vector
  static constexpr double kGrowth = 1.6;         // from round to round
  static constexpr double kGroupedGrowth = 2.6;  // where the time follows the root of the paths
  static constexpr double kMargin = 0.7;         // a factor of 2, by which a prediction may well be off
  static constexpr double kSpareReach = 1.3;     // of the first rounding, over the usual limit

  // Any rank above `max_list` stands for an erasure.
  std::optional<int64_t> find_rank(const Options& options, Monitor& monitor) {
    const EncoderTables& code = tables_.code;
    const int most_paths = int(std::min<int64_t>(options.short_list, Walk::kMostPaths));
    const double log_two = std::log(2.0);
    const auto bits_of = [](uint64_t number) { return 63 - __builtin_clzll(number); };
    const double waste = is_tail_biting_only_ ? (code.memory - 1) * log_two : 0;
    const int checks = code.crc_degree + (code.tail_biting && !is_tail_biting_only_ ? code.memory : 0);
    // No list is much longer than one of pure noise.
    const double longest = std::min<double>(checks * log_two, bits_of(options.max_list) * log_two) + waste;
    const double border = bits_of(most_paths) * log_two + waste;
    const bool knows_sent = least_metric_ != kNoCodeword;
    double aim = knows_sent ? std::max(std::min(longest + kMargin, border - kMargin), kLeastAim) : kLeastAim;

    const int64_t mean = rounding_.mean_size();
    int64_t reach = knows_sent ? std::max(least_metric_, mean) : 1 + int64_t(kSpareReach * usual_limit_ * double(mean));
    list_.prepare(reach);
    if (knows_sent && std::min(list_.log_paths(rounding_.rounded(least_metric_)), longest) > border + kMargin)
      return std::nullopt;
    for (int round = 0; round < kMostRounds; round++) {
      const int64_t limit = limit_for(aim);
      if (limit > list_.highest_limit()) {
        list_.prepare(reach = 2 * std::clamp(rounding_.unrounded(limit), reach, 4 * reach));
        continue;
      }
      limit_ = int(limit);
      doubtful_.clear();
      stale_trellises_ = traced_in_vain_ = 0;
      if (!list_.run_round(limit_, most_paths, monitor, [&](const Walk& walk) { visit(walk); })) break;
      if (has_traced_too_many()) break;
      const int64_t unlisted = rounding_.unrounded(limit_ + 1);
      const int better = list_.count_up_to(rounding_.surely_below(std::min(least_metric_, unlisted)));
      if (better >= options.max_list || holds_codeword()) {
        constexpr int kFramesRemembered = 16;
        usual_limit_ += (double(rounding_.unrounded(std::max<int64_t>(limit, 1))) / double(mean) - usual_limit_) /
                        kFramesRemembered;
        return better >= options.max_list ? better + 1 : rank_after(better);
      }
      const double to_border = std::log(most_paths / (better + 1.0)) - kMargin;
      const double to_erasure = std::log(double(options.max_list + 1) / (better + 1.0)) + kMargin;
      if (to_border < kMargin) break;
      const double growth = std::min({is_tail_biting_only_ ? kGroupedGrowth : kGrowth, to_border, to_erasure});
      aim = std::max(list_.log_paths(limit_) + growth, kLeastAim);
    }
    return std::nullopt;
  }

  // A round up to a known codeword is the last, and a somewhat lower limit is better than a coarser rounding.
  int64_t limit_for(double aim) const {
    const int64_t limit = list_.limit_for(aim);
    if (least_metric_ != kNoCodeword) {
      const int64_t last = rounding_.rounded(least_metric_);
      return list_.log_paths(last) < aim + kMargin ? last : std::min(limit, last);
    }
    const int highest = list_.highest_limit();
    return limit > highest && list_.log_paths(highest) > aim - kMargin ? highest : limit;
  }

  // Lowers the limit to the best codeword of a walk, and traces the walk's doubtful paths while its trellis is at hand.
  void visit(const Walk& walk) {
    candidates_.clear();
    list_.for_each_candidate(walk, [&](uint32_t index, int metric) { candidates_.push_back({metric, index}); });
    if (!list_.is_grouped() && candidates_.size() == 1 && holds_codeword()) return;  // which it must be
    std::sort(candidates_.begin(), candidates_.end());
    std::optional<uint32_t> codeword_index;
    for (const auto& [metric, index] : candidates_) {
      if (metric > limit_ || has_traced_too_many()) break;
      const TracedPath path = list_.trace(walk, index);
      if (!path.is_codeword) continue;
      traced_in_vain_ += path.metric >= least_metric_;
      if (path.metric > least_metric_) continue;
      if (path.metric < least_metric_) lower_limit_to(path);
      codeword_path_ = path;
      codeword_index = index;
    }
    if (!list_.is_grouped() || !holds_codeword()) return;
    list_.for_each_within(walk, rounding_.surely_below(least_metric_), limit_, [&](uint32_t index, int) {
      if (!has_traced_too_many())
        doubtful_.push_back(index == codeword_index ? codeword_path_ : list_.trace(walk, index));
    });
  }

  void lower_limit_to(const TracedPath& codeword) {
    least_metric_ = codeword.metric;
    limit_ = int(std::min<int64_t>(limit_, rounding_.rounded(codeword.metric)));
    rounding_.write_inputs(codeword, codeword_.data());
    is_traced_ = true;
    doubtful_.clear();
    stale_trellises_ = list_.trellises() - 1;
  }

  bool holds_codeword() const { return rounding_.rounded(least_metric_) <= limit_; }
  bool has_traced_too_many() const { return traced_in_vain_ + doubtful_.size() > size_t(kMostTraced); }

  std::optional<int64_t> rank_after(int surely_better) {
    const int doubtful = list_.count_up_to(limit_) - surely_better;
    if (doubtful == 1) return surely_better + 1;
    if (doubtful > kMostTraced) return std::nullopt;
    is_traced_ = true;
    trace_within(list_.is_grouped() ? stale_trellises_ : 1, rounding_.surely_below(least_metric_), limit_);
    const std::optional<int> before = first_of_doubtful(true, codeword_);
    return before ? std::optional<int64_t>(surely_better + *before + 1) : std::nullopt;
  }

  bool find_best_path() {
    const int lowest = *std::min_element(list_.metrics().begin(), list_.metrics().end());
    const int limit = int(std::min<int64_t>(rounding_.rounded(rounding_.most_metric(lowest)), limit_));
    if (list_.count_up_to(limit) > kMostTraced) return false;
    doubtful_.clear();
    trace_within(list_.trellises(), lowest - 1, limit);
    return first_of_doubtful(false, best_path_).has_value();
  }

  void trace_within(size_t trellises, int floor, int limit) {
    list_.revisit(trellises, floor, limit, [&](const Walk& walk) {
      list_.for_each_within(walk, floor, limit,
                            [&](uint32_t index, int) { doubtful_.push_back(list_.trace(walk, index)); });
    });
  }

  // Writes the inputs of the first of those paths, or of the first codeword. Returns how many of them precede it.
  std::optional<int> first_of_doubtful(bool must_be_codeword, std::vector<uint32_t>& inputs) {
    const auto counts = [&](const TracedPath& path) { return path.is_codeword || !must_be_codeword; };
    int64_t least = kNoCodeword;
    for (const TracedPath& path : doubtful_)
      if (counts(path)) least = std::min(least, path.metric);
    int before = 0;
    tied_.clear();
    for (const TracedPath& path : doubtful_) {
      before += path.metric < least;
      if (path.metric == least) tied_.push_back(&path);
    }
    size_t first = 0;
    if (tied_.size() > 1) {
      if (!write_keys()) return std::nullopt;
      for (size_t i = 0; i < tied_.size(); i++)
        if (counts(*tied_[i]) && (!counts(*tied_[first]) || keys_[i] < keys_[first])) first = i;
      for (size_t i = 0; i < tied_.size(); i++) before += keys_[i] < keys_[first];
    }
    rounding_.write_inputs(*tied_[first], inputs.data());
    return before;
  }

  bool write_keys() {
    if (!tie_order_) tie_order_.emplace(tables_.forward);
    if (!tie_order_->is_known()) return false;
    keys_.resize(std::max(keys_.size(), tied_.size()));
    for (size_t i = 0; i < tied_.size(); i++) {
      rounding_.write_inputs(*tied_[i], tied_inputs_.data());
      tie_order_->write_key(tied_[i]->start_state, tied_inputs_.data(), keys_[i]);
    }
    return true;
  }

  const DecoderTables& tables_;
  PathList list_;
  const RoundedFrame& rounding_;
  std::optional<TieOrder> tie_order_;
  double usual_limit_ = 4;  // a running mean of the last limits, in mean |LLR|s

  bool is_tail_biting_only_ = false;
  int limit_ = 0;
  size_t traced_in_vain_ = 0;   // codewords that did not lower E
  size_t stale_trellises_ = 0;  // those that were visited before E was last lowered
  TracedPath codeword_path_{};
  int64_t least_metric_ = kNoCodeword;  // E
  bool is_traced_ = false;              // otherwise the codeword of that metric is the word sent
  std::vector<uint32_t> codeword_;
  std::vector<uint32_t> best_path_;
  std::vector<std::pair<int, uint32_t>> candidates_;
  std::vector<TracedPath> doubtful_;
  std::vector<const TracedPath*> tied_;
  std::vector<uint32_t> tied_inputs_;
  std::vector<std::string> keys_;
};
