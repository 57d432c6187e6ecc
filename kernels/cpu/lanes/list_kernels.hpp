// The vector work of a list: passes over one frame with a lane for each trellis, and their subtrellis.

template <class Metric>
class LaneListKernels : public ListKernels<Metric> {
  static constexpr int kLanes = kLanesOf<Metric>;

 public:
  LaneListKernels(const DecoderTables& tables, SectionKernels<Metric>& kernels)
      : tables_(tables), kernels_(kernels), llr_(tables.code.block_length + 1), builder_(tables) {}

  void run_passes(const MetricView<Metric>& llr, const std::vector<Start<Metric>>& starts, size_t trellises) override {
    const size_t passes = (trellises + kLanes - 1) / kLanes;
    while (passes_.size() < passes) passes_.push_back(std::make_unique<Pass<Metric>>(tables_, kernels_));
    for (int i = 0; i < tables_.code.block_length; i++) llr_[i] = Vector<Metric>{} + llr[i];
    for (size_t i = 0; i < passes; i++) passes_[i]->fill_start(kUnreachable<Metric>, kUnreachable<Metric>);
    for (const Start<Metric>& start : starts) {
      passes_[start.trellis / kLanes]->start()[start.state][start.trellis % kLanes] = start.metric;
    }
    for (size_t i = 0; i < passes; i++) passes_[i]->run(tables_.forward, llr_.data(), Keep::metrics);
  }

  MetricView<Metric> metrics(size_t trellis) const override {
    return passes_[trellis / kLanes]->metrics(trellis % kLanes);
  }

  bool build(Subtrellis<Metric>& sub, const BranchValues<Metric>& values, int64_t most_forks) override {
    return builder_.build(sub, values, most_forks);
  }

 private:
  const DecoderTables& tables_;
  SectionKernels<Metric>& kernels_;
  std::vector<std::unique_ptr<Pass<Metric>>> passes_;
  Rows<Metric> llr_;
  SubtrellisBuilder<Metric> builder_;
};
