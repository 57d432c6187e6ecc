// Chooses the width of the metrics. Simulated frames try the early exit, and int8 LLRs a first pass, in 16 bits. Most
// others take 32 bits, and those whose range is too wide for that take 64.

inline Vector<int16_t> zero_lanes(const Vector<int16_t>* llr, int length) {
  Vector<int16_t> seen{};
  for (int i = 0; i < length && any(seen == 0); i++) seen |= llr[i];
  return seen == 0;
}

class LaneEngine : public Engine {
 public:
  LaneEngine(const DecoderTables& tables, WalkForm form)
      : tables_(tables),
        form_(form),
        loader_(tables.code),
        short_lists_(tables.steps.steps ? new ShortLists(tables, form) : nullptr),
        cascade_(tables, short_lists_.get()) {}

  EarlyExits simulate(const Channel& channel, const Frames& frames, const Work& work) override {
    // After the early exit of `ml` the exact passes would settle few frames, so short lists come before them.
    const bool has_exit = frames.listed || tables_.exit_span;
    const bool lists_first = has_exit && short_lists_ && work.options.short_list && work.options.method.balances;
    Options options = work.options;
    if (lists_first) options.short_list = 0;
    // Whether a short list gives up can depend on earlier frames, and no count may.
    AsListed as_listed(work.sink);
    const Work cascade_work{options, lists_first && tables_.code.tail_biting ? as_listed : work.sink, work.monitor};
    const auto decode_exactly = [&](const Frames& some) {
      for (size_t first = 0; first < some.count; first += kWordLanes) {
        draw(channel, some, first, work.monitor);
        if (lists_first) cascade_.try_short_lists(work);
        cascade_.decode(cascade_work);
      }
    };
    EarlyExits exits;
    if (frames.listed || !has_exit) decode_exactly(frames);
    else try_exits(channel, frames, work, exits, decode_exactly);
    cascade_.finish(cascade_work);
    return exits;
  }

  bool decode(const SoftRows& rows, const Frames& frames, const Work& work) override {
    const bool narrow = rows.type == SoftType::int8 && tables_.unreachable16 && !work.options.list_size;
    const std::vector<uint64_t> open = narrow ? decode16(rows, frames, work) : std::vector<uint64_t>();
    const std::vector<uint64_t> wide = decode32(rows, narrow ? Frames{0, open.size(), open.data()} : frames, work);
    if (!wide.empty()) decode64(rows, wide, work);
    return !wide.empty();
  }

  void estimate_confidence(const SoftRows& rows, const Decided& decided, const Frames& frames, const Options& options,
                           Monitor& monitor) override {
    if (!estimator_) estimator_ = std::make_unique<ConfidenceEstimator>(tables_, form_);
    estimator_->estimate_confidence(rows, decided, frames, options, monitor);
  }

 private:
  struct Narrow {
    explicit Narrow(const DecoderTables& tables) : kernels(tables), pass(tables, kernels), batch(tables) {}
    SectionKernels<int16_t> kernels;
    Pass<int16_t> pass;
    Batch<int16_t> batch;
  };

  template <class Decode>
  void try_exits(const Channel& channel, const Frames& frames, const Work& work, EarlyExits& exits,
                 Decode decode_exactly) {
    if (!early_exit_) early_exit_ = std::make_unique<EarlyExit>(tables_);
    std::vector<uint64_t>& remaining = early_exit_->remaining;
    const auto pass_on = [&](size_t count) {
      const size_t kept = remaining.size() - count;
      decode_exactly({0, count, remaining.data() + kept});
      remaining.resize(kept);
    };
    for (size_t first = 0; first < frames.count;) {
      first += early_exit_->try_exits(channel, frames, first, work, exits);
      pass_on(remaining.size() / kWordLanes * kWordLanes);
    }
    early_exit_->finish(work, exits);
    pass_on(remaining.size());
  }

  // Fills the cascade's batch from frames[first] on.
  void draw(const Channel& channel, const Frames& frames, size_t first, Monitor& monitor) {
    Batch<int32_t>& batch = cascade_.batch;
    const EncoderTables code = tables_.code;
    monitor.begin(kFrames);
    fill_lanes(frames, first, batch);
    if (early_exit_ && is_bitwise(code)) early_exit_->draw_again(channel, batch, loader_.soft());
    else loader_.draw(channel, batch.frames, batch.sent.data());
    quantize<false>(code, tables_.span, loader_.soft(), batch.llr.data());
  }

  std::vector<uint64_t> decode16(const SoftRows& rows, const Frames& frames, const Work& work) {
    if (!narrow_) narrow_ = std::make_unique<Narrow>(tables_);
    Batch<int16_t>& batch = narrow_->batch;
    std::vector<uint64_t> open;
    for (size_t first = 0; first < frames.count; first += batch.kLanes) {
      fill_lanes(frames, first, batch);
      loader_.load_bytes(rows, batch);
      prefetch_rows(rows, frames, first + batch.kLanes, batch.kLanes);
      // Hard decisions need 32 bits to break their ties. All-zero frames go that way too, and end as erasures.
      const auto lanes_to_pass_on = tables_.code.open_start ? zero_lanes : hard_lanes;
      const auto is_passed_on = lanes_to_pass_on(batch.llr.data(), tables_.code.block_length);
      if (any(is_passed_on == 0))
        first_pass(tables_, narrow_->pass, batch, int16_t(tables_.unreachable16), work.monitor);
      for (int lane = 0; lane < batch.count; lane++)
        if (is_passed_on[lane] || !settle(narrow_->pass, batch, lane, kFirstPass, work))
          open.push_back(batch.frames[lane]);
    }
    return open;
  }

  std::vector<uint64_t> decode32(const SoftRows& rows, const Frames& frames, const Work& work) {
    Batch<int32_t>& batch = cascade_.batch;
    const EncoderTables code = tables_.code;
    std::vector<uint64_t> wide;
    for (size_t first = 0; first < frames.count; first += kWordLanes) {
      fill_lanes(frames, first, batch);
      loader_.load_floats(rows, batch.frames);
      prefetch_rows(rows, frames, first + kWordLanes, kWordLanes);
      const Int unsuited = quantize<true>(code, tables_.span, loader_.soft(), batch.llr.data());
      for (int lane = 0; lane < batch.count; lane++) {
        if (!unsuited[lane]) continue;
        wide.push_back(batch.frames[lane]);
        batch.skipped.add(lane);
      }
      cascade_.decode(work);
    }
    cascade_.finish(work);
    return wide;
  }

  void decode64(const SoftRows& rows, const std::vector<uint64_t>& frames, const Work& work) {
    if (!wide_) wide_ = std::make_unique<Cascade<int64_t>>(tables_, nullptr);
    Batch<int64_t>& batch = wide_->batch;
    const uint32_t zero = 0;
    batch.count = 0;
    for (const uint64_t frame : frames) {
      work.monitor.poll();
      if (quantize_wide(tables_.code, rows, frame, batch.llr.lane(batch.count), batch.kLanes))
        batch.frames[batch.count++] = frame;
      else if (!work.options.list_size)  // Nothing was received: an erasure, whose list of paths stays empty.
        work.sink.accept({frame, {&zero, 0}, {}, false, 1, kFirstPass});
      if (batch.count < batch.kLanes) continue;
      wide_->decode(work);
      batch.count = 0;
    }
    if (batch.count) wide_->decode(work);
    wide_->finish(work);
  }

  const DecoderTables& tables_;
  const WalkForm form_;
  FrameLoader loader_;
  std::unique_ptr<ShortLists> short_lists_;
  Cascade<int32_t> cascade_;
  std::unique_ptr<EarlyExit> early_exit_;
  std::unique_ptr<Narrow> narrow_;
  std::unique_ptr<ConfidenceEstimator> estimator_;
  std::unique_ptr<Cascade<int64_t>> wide_;
};

inline std::unique_ptr<Engine> make_engine(const DecoderTables& tables, WalkForm form) {
  return std::make_unique<LaneEngine>(tables, form);
}
