// The trellises of one frame's start states, for the multi-trellis list. Each is built when the list first needs it,
// with the most promising other start states in the remaining lanes. When memory runs out the oldest are rebuilt.

template <class Metric>
class StartTrellises : public TrellisSource<Metric> {
  static constexpr int kLanes = kLanesOf<Metric>;
  static constexpr size_t kMemory = 192 << 20;

 public:
  StartTrellises(const DecoderTables& tables, SectionKernels<Metric>& kernels)
      : tables_(tables),
        kernels_(kernels),
        most_passes_(
            std::max<size_t>(1, kMemory / GPUDEC_VECTOR_BYTES / (tables.forward.rows() + 2 * tables.states()))),
        llr_(tables.code.block_length + 1) {}

  void set_frame(const Metric* llr, const MetricView<Metric>& bounds, Monitor& monitor) {
    monitor_ = &monitor;
    for (int i = 0; i < tables_.code.block_length; i++) llr_[i] = Vector<Metric>{} + llr[size_t(i) * kLanes];
    waiting_.resize(tables_.states());
    for (int state = 0; state < tables_.states(); state++) waiting_[state] = {bounds[state], state};
    std::make_heap(waiting_.begin(), waiting_.end(), std::greater<>());
    seat_of_.assign(tables_.states(), kNone);
    seated_.clear();
    next_pass_ = 0;
  }

  MetricView<Metric> view(uint32_t start) override {
    if (seat_of_[start] == kNone) build(start);
    return passes_[seat_of_[start] / kLanes]->metrics(seat_of_[start] % kLanes);
  }

 private:
  void build(uint32_t start) {
    monitor_->begin(kStartTrellises);
    const size_t index = next_pass_++ % most_passes_;
    if (index == passes_.size()) passes_.push_back(std::make_unique<Pass<Metric>>(tables_, kernels_));
    if (seated_.size() == index * kLanes) seated_.resize((index + 1) * kLanes, kNone);
    Pass<Metric>& pass = *passes_[index];
    pass.fill_start(kUnreachable<Metric>, kUnreachable<Metric>);
    for (int lane = 0; lane < kLanes; lane++, start = lane < kLanes ? next_waiting() : kNone) {
      uint32_t& seated = seated_[index * kLanes + lane];
      if (seated != kNone) seat_of_[seated] = kNone;
      if ((seated = start) == kNone) continue;
      seat_of_[start] = index * kLanes + lane;
      pass.start()[start][lane] = 0;
    }
    pass.run(tables_.forward, llr_.data(), Keep::metrics);
    monitor_->begin(kMultiTrellis);
  }

  uint32_t next_waiting() {
    while (!waiting_.empty()) {
      std::pop_heap(waiting_.begin(), waiting_.end(), std::greater<>());
      const uint32_t state = waiting_.back().second;
      waiting_.pop_back();
      if (seat_of_[state] == kNone) return state;
    }
    return kNone;
  }

  const DecoderTables& tables_;
  SectionKernels<Metric>& kernels_;
  const size_t most_passes_;
  Monitor* monitor_ = nullptr;
  Rows<Metric> llr_;
  std::vector<std::unique_ptr<Pass<Metric>>> passes_;
  std::vector<std::pair<Metric, uint32_t>> waiting_;  // a heap of (lower bound, start state)
  std::vector<uint32_t> seat_of_, seated_;            // a seat is a lane of a pass
  size_t next_pass_ = 0;
};
