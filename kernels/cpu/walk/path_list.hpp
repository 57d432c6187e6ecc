// All paths of a frame's list up to a limit on their rounded metric: one *round* of the breadth-first list decoder.
//
// Where only tail-biting paths count, one trellis for all start states also lets through up to 2^v times as many
// others. Two things hold those back, and neither changes a tail-biting path's metric. Balanced start metrics are added
// at the start and taken off at the end. And a long list splits the start states into groups, each with a trellis in
// which paths start and end within the group.

class PathList {
 public:
  PathList(const DecoderTables& tables, std::unique_ptr<WalkKernels> kernels, uint64_t target)
      : frame(tables, target),
        code_(tables.code),
        steps_(tables.steps),
        kernels_(std::move(kernels)),
        starts_(code_.starts_anywhere() ? tables.states() : 1),
        start_vectors_((starts_ + kShortLanes - 1) / kShortLanes),
        row_vectors_(steps_.width() / kShortLanes),
        paths_per_group_(kPathsPerGroup + steps_.width() / 2),
        end_row_(row_vectors_),
        end_places_(row_vectors_),
        start_metrics_(start_vectors_),
        least_bounds_(start_vectors_),
        bounds_(start_vectors_),
        shared_(steps_, 0),
        exact_starts_(starts_),
        order_(starts_),
        places_(starts_),
        weights_(starts_) {
    for (int state = 0; state < start_vectors_ * kShortLanes; state++)
      least_bounds_.lane(0)[state] = state < starts_ ? INT16_MIN : kSaturated;
  }

  RoundedFrame frame;

  // A tail-biting code has `start_metrics`. Where only tail-biting paths count, they steer only the speed. Otherwise
  // they are a part of each path's metric.
  void begin(const MetricView<int32_t>& llr, bool is_tail_biting_only, const MetricView<int32_t>& start_metrics) {
    frame.load(llr);
    is_tail_biting_only_ = is_tail_biting_only;
    if (code_.tail_biting) {
      int32_t* const exact = exact_starts_.data();
      const int starts = starts_;
      for (int state = 0; state < starts; state++) exact[state] = start_metrics.rows[state * start_metrics.stride];
      int32_t least = INT32_MAX;
      for (int state = 0; state < starts; state++) least = std::min(least, exact[state]);
      // None is negative, so a metric that saturates on the way is above every limit at the start too.
      for (int state = 0; state < starts; state++) exact[state] -= least;
    }
    misfit_ = 0;
  }

  // Rounds the frame for limits up to about `reach`, and runs the pass of the trellis that all start states share.
  void prepare(int64_t reach, Rounding rounding = Rounding::down) {
    frame.round_for(reach, rounding);
    if (code_.tail_biting) round_start_metrics();
    std::memcpy(shared_.row, end_row_.data(), row_vectors_ * sizeof(Shorts));
    kernels_->pass(frame.label_metrics(), &shared_, 1);
    Shorts best = all_lanes(kSaturated);
    for (int i = 0; i < start_vectors_; i++) {
      const Shorts bound = saturating_sum(load_shorts(shared_.row + i * kShortLanes), start_metrics_[i]);
      bounds_[i] = bound < least_bounds_[i] ? least_bounds_[i] : bound;
      best = smaller(best, bounds_[i]);
    }
    best_ = kSaturated;
    for (int lane = 0; lane < kShortLanes; lane++) best_ = std::min<int16_t>(best_, best[lane]);
    unit_ = double(frame.mean_size()) / double(frame.unrounded(1));
    features_ = {best_ / unit_, log_of_good_starts()};
  }

  // 16 bits must hold a limit, and its slack.
  int highest_limit() const { return kSaturated - 1 + std::min<int>(best_, 0); }

  // Roughly ln of the paths that the shared trellis has within a limit, and the inverse of that.
  double log_paths(int64_t limit) const { return model().log_paths(features_, (limit - best_) / unit_) + misfit_; }
  int64_t limit_for(double log_paths) const {
    const double excess = (log_paths - this->log_paths(best_)) / model().slope() * unit_;
    return best_ + (excess > 0 ? int64_t(std::min<double>(excess, INT32_MAX)) : 0);
  }

  // Calls visit(walk) with the paths of each trellis. That may lower `limit`. False if over `most_paths` are listed.
  template <class Visit>
  bool run_round(const int& limit, int most_paths, Monitor& monitor, Visit&& visit) {
    metrics_.clear();
    groups_.clear();
    double paths = is_tail_biting_only_ ? std::exp(std::min(log_paths(limit), kMostLogPaths)) : 0;
    const int worth_grouping = kGroupsWorthSorting * paths_per_group_;
    if (paths < worth_grouping) {
      start_shared_walk(limit);
      run_walks(&shared_, 1, is_tail_biting_only_ ? kSharedOverrun * worth_grouping : most_paths);
      const bool is_done = shared_.steps_done == steps_.steps;
      // The paths of a walk that was cut short grow about as the steps do, and somewhat faster.
      paths = is_done ? shared_.count : shared_.count * std::pow(steps_.steps / (shared_.steps_done + 1.0), 1.5);
      learn(limit, paths);
      if (is_done) {
        record(shared_);
        visit(shared_);
      }
      if (is_done || !is_tail_biting_only_) return is_done && int(metrics_.size()) <= most_paths;
    }
    monitor.begin(kMultiTrellis);
    const bool is_done = run_groups(limit, paths, most_paths, monitor, visit);
    monitor.begin(kList);
    return is_done;
  }

  // The rest speaks of the last round.
  bool is_grouped() const { return !groups_.empty(); }
  // The rounded metrics of the listed paths, in no order. Some may be above a limit that was lowered.
  const Scratch<int16_t>& metrics() const { return metrics_; }
  int count_up_to(int limit) const { return count_within(0, metrics_.size(), INT16_MIN, limit); }

  // Calls take(index, rounded metric) for the paths of a walk that pass all 16 checks.
  template <class Take>
  void for_each_candidate(const Walk& walk, Take&& take) const {
    for_each_passing(walk, UINT16_MAX, take);
  }

  // The same for the listed paths whose rounded metric is above `floor` and up to `limit`.
  template <class Take>
  void for_each_within(const Walk& walk, int floor, int limit, Take&& take) const {
    for (int first = 0; first < walk.count; first += kShortLanes) {
      const Shorts metrics = wrapping_difference(all_lanes(walk.limit), load_shorts(walk.paths->slacks + first));
      take_lanes(walk, first,
                 passes(walk, first, listed_checks()) & (metrics > int16_t(floor)) & (metrics <= int16_t(limit)), take);
    }
  }

  // The trellises that have been visited.
  size_t trellises() const { return is_grouped() ? groups_.size() : 1; }

  // Calls visit(walk) for those of the first `count` trellises that list such a path. Groups are walked again.
  template <class Visit>
  void revisit(size_t count, int floor, int limit, Visit&& visit) {
    if (!is_grouped() && count) visit(shared_);
    for (size_t next = 0; is_grouped() && next < count;) {
      Group some[kWalks];
      int walks = 0;
      for (; next < count && walks < kWalks; next++)
        if (count_within(groups_[next].first_metric, groups_[next].end_metric, floor, limit))
          some[walks++] = groups_[next];
      walk_groups(some, walks, limit);
      for (int i = 0; i < walks; i++) visit(walks_[i]);
    }
  }

  TracedPath trace(const Walk& walk, uint32_t index) const {
    TracedPath path = frame.trace(walk, index);
    if (!is_tail_biting_only_) path.metric += exact_starts_[path.start_state];
    return path;
  }

 private:
  // These steer only the speed. They were measured on a rate-3/4 code with 64 states and a rate-1/2 code with 256,
  // where half or twice any of them changes the time by a few percent.
  static constexpr int kWalks = 2;               // that run together
  static constexpr int kPathsPerGroup = 200;     // that take as long as a group does with none, beside its pass
  static constexpr int kGroupsWorthSorting = 5;  // with fewer paths than for these, the shared trellis is walked
  static constexpr int kSharedOverrun = 3;       // how far that walk may exceed this before it is given up
  static constexpr double kNearStarts = 1.5;     // mean |LLR|s
  static constexpr double kPriorPaths = 30;      // what the density so far counts for, beside a batch of walks
  static constexpr double kMostLogPaths = 40;    // keeps a wild prediction finite

  // Start states that are next to each other in `order_`, and where their paths are in `metrics_`.
  struct Group {
    int first;
    int end;
    size_t first_metric;
    size_t end_metric;
  };

  const GrowthModel& model() const { return models_[is_tail_biting_only_]; }
  uint16_t listed_checks() const { return is_tail_biting_only_ ? starts_ - 1 : 0; }

  void round_start_metrics() {
    int16_t* const starts = start_metrics_.lane(0);
    int16_t* const ends = end_row_.lane(0);
    const int32_t* const exact = exact_starts_.data();
    const uint32_t* const end_states = steps_.end_states;
    const int shift = frame.shift();
    for (int state = 0, count = starts_; state < count; state++)
      starts[state] = int16_t(std::min(exact[state] >> shift, kSaturated));
    if (is_tail_biting_only_) {
      for (int state = 0, count = steps_.states(); state < count; state++)
        ends[state] = int16_t(-starts[end_states[state]]);
    } else {
      std::fill_n(ends, steps_.width(), 0);
      frame.allow_for_start_metrics();
    }
  }

  // Each start state counts by how near its bound is to the best.
  double log_of_good_starts() const {
    if (starts_ == 1) return 0;
    const int near = int(std::clamp(kNearStarts * unit_, 1.0, double(kSaturated)));
    const int16_t* const bounds = bounds_.lane(0);
    int sum = 0;
    for (int state = 0; state < starts_; state++) sum += std::max(best_ + near - bounds[state], 0);
    return std::log(float(sum) / float(near));
  }

  void learn(int limit, double paths) {
    const double measured = std::log(float(std::max(paths, 1.0)));
    models_[is_tail_biting_only_].learn(features_, (limit - best_) / unit_, measured);
    misfit_ += measured - log_paths(limit);
  }

  void run_walks(Walk* walks, int count, int most_paths) {
    kernels_->walk(walks, count, frame.step_checks(), std::min(most_paths, Walk::kMostPaths));
  }

  void start_shared_walk(int limit) {
    shared_.clear(limit);
    for (int i = 0; i < start_vectors_; i++) {
      for (uint32_t near = sign_bits(bounds_[i] <= int16_t(limit)); near; near &= near - 1) {
        const int state = i * kShortLanes + __builtin_ctz(near);
        shared_.start(state, frame.start_checks()[state], bounds_.lane(0)[state]);
      }
    }
  }

  // Into the first `count` of `walks_`.
  void walk_groups(const Group* groups, int count, int limit) {
    for (int i = 0; i < count; i++) {
      for (int j = 0; j < row_vectors_; j++) {
        const Shorts is_member =
            (end_places_[j] >= int16_t(groups[i].first)) & (end_places_[j] < int16_t(groups[i].end));
        store_shorts(walks_[i].row + j * kShortLanes, is_member ? end_row_[j] : all_lanes(kSaturated));
      }
    }
    kernels_->pass(frame.label_metrics(), walks_.data(), count);
    for (int i = 0; i < count; i++) {
      walks_[i].clear(limit);
      for (int place = groups[i].first; place < groups[i].end; place++) {
        const int state = order_[place];
        const int bound = walks_[i].row[state] + start_metrics_.lane(0)[state];
        if (bound <= limit) walks_[i].start(state, frame.start_checks()[state], bound);
      }
    }
    run_walks(walks_.data(), count, Walk::kMostPaths);
  }

  // Sorts the start states within the limit by their bounds, coarsely, and returns their number. A state's weight
  // squared is in proportion to its paths, which fall with its bound as all paths do with the limit.
  int sort_starts(int limit) {
    constexpr int kBins = 64;
    const int16_t* const bounds = bounds_.lane(0);
    const float bins_per_unit = kBins / (limit - best_ + 1.0f);
    uint16_t firsts[kBins + 2] = {};
    for (int state = 0; state < starts_; state++)
      places_[state] =
          bounds[state] > limit ? kBins : std::min(int((bounds[state] - best_) * bins_per_unit), kBins - 1);
    for (int state = 0; state < starts_; state++) firsts[places_[state] + 1]++;
    const double ratio = std::exp(-model().slope() / 2 / (unit_ * bins_per_unit));
    double bin_weights[kBins + 1] = {1};
    for (int bin = 0; bin < kBins; bin++) {
      firsts[bin + 1] += firsts[bin];
      bin_weights[bin + 1] = bin_weights[bin] * ratio;
    }
    const int count = firsts[kBins];
    for (int state = 0; state < starts_; state++) {
      const int bin = places_[state];
      places_[state] = firsts[bin]++;
      order_[places_[state]] = uint16_t(state);
      weights_[places_[state]] = bin_weights[bin];
    }
    for (int state = 0; state < steps_.states(); state++)
      end_places_.lane(0)[state] = places_[steps_.end_states[state]];
    return count;
  }

  // A group has about `density` times the square of its weight in paths, and those from one of its states to another
  // are waste. It grows until that takes as long as one more group would. Each batch of walks corrects the density.
  template <class Visit>
  bool run_groups(const int& limit, double paths, int most_paths, Monitor& monitor, Visit& visit) {
    while (int(walks_.size()) < kWalks) walks_.emplace_back(steps_, walks_.size());
    const int first_limit = limit;
    const int starts = sort_starts(limit);
    const double all_weights = std::accumulate(weights_.begin(), weights_.begin() + starts, 0.0);
    double density = paths / (all_weights * all_weights);
    double all_paths = 0;
    double all_squares = 0;
    for (int next = 0, largest = starts; next < starts;) {
      const int walked_limit = limit;
      Group some[kWalks];
      double squares = 0;
      int count = 0;
      for (int first = next; first < starts && count < kWalks; first = some[count++].end) {
        double weight = weights_[first];
        int end = first + 1;
        for (double waste = 0; end < std::min(starts, first + largest); weight += weights_[end++]) {
          const double half_more = weight * weights_[end] * density;
          if (waste + half_more > paths_per_group_) break;
          waste += 2 * half_more;
        }
        some[count] = {first, end, 0, 0};
        squares += weight * weight;
      }
      walk_groups(some, count, limit);
      double walked = 0;
      for (int i = 0; i < count; i++) walked += walks_[i].count;
      for (int i = 0; i < count; next = some[i++].end) {
        if (walks_[i].steps_done < steps_.steps) {
          largest = (some[i].end - next) / 2;
          if (!largest) return false;
          break;
        }
        some[i].first_metric = metrics_.size();
        record(walks_[i]);
        some[i].end_metric = metrics_.size();
        if (int(metrics_.size()) > most_paths) return false;
        groups_.push_back(some[i]);
        visit(walks_[i]);
      }
      all_paths += walked;
      all_squares += squares;
      density = (walked + kPriorPaths) / (squares + kPriorPaths / density);
      if (limit < walked_limit)
        density *= std::exp(std::max(log_paths(limit) - log_paths(walked_limit), -kMostLogPaths));
      if (groups_.size() % 64 < size_t(count)) monitor.poll();
    }
    if (limit == first_limit && starts) learn(limit, all_paths / all_squares * all_weights * all_weights);
    return true;
  }

  static GPUDEC_INLINE Shorts passes(const Walk& walk, int first, uint16_t checks) {
    return (load_shorts(walk.paths->checks + first) & int16_t(checks)) == 0;
  }

  template <class Take>
  static GPUDEC_INLINE void take_lanes(const Walk& walk, int first, Shorts is_chosen, Take& take) {
    const uint32_t present = ~0u >> (32 - std::min(walk.count - first, kShortLanes));
    for (uint32_t lanes = present & sign_bits(is_chosen); lanes; lanes &= lanes - 1) {
      const uint32_t index = first + __builtin_ctz(lanes);
      take(index, walk.limit - walk.paths->slacks[index]);
    }
  }

  template <class Take>
  static GPUDEC_INLINE void for_each_passing(const Walk& walk, uint16_t checks, Take&& take) {
    for (int first = 0; first < walk.count; first += kShortLanes)
      take_lanes(walk, first, passes(walk, first, checks), take);
  }

  void record(const Walk& walk) {
    int16_t* metric = metrics_.space_for(metrics_.size() + walk.count + kShortLanes) + metrics_.size();
    if (is_tail_biting_only_) {
      for_each_passing(walk, listed_checks(), [&](uint32_t, int one) { *metric++ = int16_t(one); });
    } else {
      for (int first = 0; first < walk.count; first += kShortLanes)
        store_shorts(metric + first,
                     wrapping_difference(all_lanes(walk.limit), load_shorts(walk.paths->slacks + first)));
      metric += walk.count;
    }
    metrics_.resize(metric - metrics_.data());
  }

  int count_within(size_t first, size_t end, int floor, int limit) const {
    int count = 0;
    for (; first < end; first += kShortLanes) {
      const Shorts metrics = load_shorts(metrics_.data() + first);
      const uint32_t present = ~0u >> (32 - std::min<size_t>(end - first, kShortLanes));
      count += __builtin_popcount(present & sign_bits((metrics > int16_t(floor)) & (metrics <= int16_t(limit))));
    }
    return count;
  }

  const EncoderTables& code_;
  const StepTables& steps_;
  const std::unique_ptr<WalkKernels> kernels_;
  const int starts_;  // the states that a path may start in
  const int start_vectors_;
  const int row_vectors_;
  const int paths_per_group_;
  GrowthModel models_[2];  // [whether only tail-biting paths count]

  bool is_tail_biting_only_ = false;
  double unit_ = 1;    // the mean |LLR|, rounded
  double misfit_ = 0;  // of the model, on this frame
  GrowthModel::Frame features_{};
  int16_t best_ = 0;

  Rows<int16_t> end_row_;     // of the shared trellis
  Rows<int16_t> end_places_;  // [state after the last step]: the place of its encoder state in `order_`
  Rows<int16_t> start_metrics_;
  Rows<int16_t> least_bounds_;  // kSaturated in the spare lanes
  Rows<int16_t> bounds_;        // [start state]: its best path in the shared trellis
  Walk shared_;
  std::vector<Walk> walks_;
  std::vector<int32_t> exact_starts_;
  std::vector<uint16_t> order_;
  std::vector<uint16_t> places_;  // [start state]
  std::vector<double> weights_;   // [place]
  std::vector<Group> groups_;
  Scratch<int16_t> metrics_;
};
