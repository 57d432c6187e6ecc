// The genie-aided early exit of a simulation: a test that the word sent is the one best path of its frame.
//
// Flipped by the word sent, the received values make that word the zero path, with metric 0. Each is then rounded
// strictly downwards, so a path that sends any 1 has a larger metric than it seems to. If no path seems to be below 0,
// the word sent has rank 1. Such a Viterbi pass needs no tags, no stored rows and no traceback, and 16 bits hold its
// sums. A path that ties with the word sent seems better, so the exact decoders settle every tie. They are this file's
// plain twin.
//
// A tail-biting path keeps its metric when a start metric of its state is subtracted again at the end. So a frame of
// `ml` that fails may try once more, from balanced start metrics.

struct ExitScale {
  static constexpr float kLargestSum = 32000.0f;  // of `span` values; the rest of 2^15 is room for their rounding

  Real factor;

  GPUDEC_INLINE ExitScale(int span, Real largest) : factor(kLargestSum / (float(span) * largest)) {}

  // Below flipped * factor by 1/4 at least, which is more than the exact passes round by.
  GPUDEC_INLINE Int lower_bound(Real flipped) const {
    constexpr int kLift = 16384;  // makes the value positive, so that the conversion rounds it down
    return to_int(flipped * factor + (kLift - 0.25f)) - kLift;
  }
};

// From the best metrics of ending and of starting in a state, each less that of state 0.
template <class V>
GPUDEC_INLINE V exit_start_metric(V ending, V starting) {
  return (ending - starting) >> 1;
}

class EarlyExit {
  using V = Vector<int16_t>;
  static constexpr int kLanes = kLanesOf<int16_t>;

 public:
  explicit EarlyExit(const DecoderTables& tables)
      : tables_(tables),
        kernels_(tables),
        widest_(std::max(tables.forward.widest, tables.backward.widest)),
        batch_(tables),
        encoder_(tables.code),
        queue_(std::max(tables.code.block_length + 1, tables.code.stages * tables.code.outputs)),
        noise_(tables.code.block_length + kSpareNoise),
        two_rows_(2 * widest_),
        own_starts_(tables.states()),
        balanced_starts_(tables.states()) {
    for (int state = 1; state < tables.states(); state++) own_starts_[state] = V{} + int16_t(tables.exit_barred);
    if (tables.code.tail_biting && tables.code.memory >= QuietCut::kLeastMemory && tables.code.stages <= INT16_MAX / 2)
      cut_ = std::make_unique<QuietCut>(tables);
  }

  // The frames that fail gather here, for the exact decoders.
  std::vector<uint64_t> remaining;

  // Takes in a batch from frames[first] on, and returns its size. Some frames are judged only by a later call.
  int try_exits(const Channel& channel, const Frames& frames, size_t first, const Work& work, EarlyExits& exits) {
    work.monitor.begin(kFrames);
    fill_lanes(frames, first, batch_);
    if (is_bitwise(tables_.code)) with_model(channel, [&](const auto& model) { draw(channel, model); });
    else draw_rows(channel);
    work.monitor.begin(kFirstPass);
    // Other methods count the frames that their own first pass decides, so theirs stay as they are.
    const bool may_balance = tables_.code.tail_biting && work.options.method.balances;
    const bool rotates = may_balance && cut_;
    const V* const llr = rotates ? cut_->rotate(batch_.llr.data()) : batch_.llr.data();
    const Verdict verdict = judge(rotates ? cut_->forward : tables_.forward, llr, own_starts_.data());
    SmallSet failed = SmallSet::below(batch_.count);
    failed.remove(SmallSet(sign_bits(verdict.fails == 0)));
    exits.first_pass += batch_.count - failed.size();
    // The second pass will reuse the rows.
    if (may_balance && !failed.empty()) std::memcpy(ends_.data(), verdict.ends, tables_.states() * sizeof(V));
    while (!failed.empty()) {
      const int lane = failed.take_lowest();
      if (may_balance) enqueue(llr, lane, work, exits);
      else remaining.push_back(batch_.frames[lane]);
    }
    return batch_.count;
  }

  // The exact values of a bitwise code's frames, as FrameLoader::draw gives them, for those that remain.
  void draw_again(const Channel& any_channel, Batch<int32_t>& batch, Real* received) {
    const QuickEncoder::Code code = encoder_.code();
    const Channel channel = any_channel;
    const FrameIndices indices(batch.frames);
    Real* const noise = noise_.data();
    draw_signs(code, channel, indices.low, indices.high, batch.sent.data(), received);
    with_model(channel, [&](const auto model) {
      draw_noise_rows(code.block_length, channel, model, indices.low, indices.high, noise);
      for (int i = 0; i < code.block_length; i++) received[i] = model.received(noise[i], as_word(received[i]));
    });
  }

  void finish(const Work& work, EarlyExits& exits) {
    if (queued_ == 0) return;
    work.monitor.begin(kSecondPass);
    const V* llr = queue_.data();
    V* const starts = balanced_starts_.data();
    V drops{};
    const V* starting = run(cut_ ? cut_->backward : tables_.backward, llr, own_starts_.data(), drops);
    for (int s = 0; s < tables_.states(); s++) {
      starts[s] = exit_start_metric(queue_ends_[s] - queue_ends_[0], starting[tables_.mirrored[s]] - starting[0]);
    }
    const V fails = judge(cut_ ? cut_->forward : tables_.forward, llr, starts).fails;
    for (int lane = 0; lane < queued_; lane++) {
      if (fails[lane]) remaining.push_back(queued_frames_[lane]);
      else exits.second_pass++;
    }
    queued_ = 0;
  }

 private:
  struct Verdict {
    V fails;
    const V* ends;
  };

  // Even and odd lanes are drawn apart, as words, and meet in the two halves of each word.
  template <class Model>
  void draw(const Channel& any_channel, const Model& any_model) {
    const QuickEncoder::Code code = encoder_.code();  // copies, which no vector store can alias
    const Channel channel = any_channel;
    const RoughModel<Model> model(any_model);
    const ExitScale scale(tables_.exit_span, model.largest());
    Word* const inputs = batch_.sent.data();
    Real* const noise = noise_.data();
    V* const values = batch_.llr.data();
    for (int odd = 0; odd < 2; odd++) {
      uint64_t frames[kWordLanes];
      for (int lane = 0; lane < kWordLanes; lane++) frames[lane] = batch_.frames[2 * lane + odd];
      const FrameIndices indices(frames);
      draw_inputs(code, channel, indices.low, indices.high, inputs);
      draw_noise_rows(code.block_length, channel, model, indices.low, indices.high, noise);
      encode_inputs(code, inputs, [&](uint32_t position, Word sign) {
        const Word value = as_word(scale.lower_bound(model.bounded(model.flipped(noise[position], sign))));
        values[position] = (V)(odd ? low_shorts((Word)values[position], value) : value);
      });
    }
  }

  // Symbols and repeated bits have no bound beforehand, so each frame has a scale of its own.
  void draw_rows(const Channel& channel) {
    const int length = tables_.code.block_length;
    Real* const rows = noise_.data();
    V* const values = batch_.llr.data();
    for (int odd = 0; odd < 2; odd++) {
      uint64_t frames[kWordLanes];
      for (int lane = 0; lane < kWordLanes; lane++) frames[lane] = batch_.frames[2 * lane + odd];
      const Real largest = draw_flipped_rows(tables_.code, channel, FrameIndices(frames), batch_.sent.data(), rows);
      const ExitScale scale(tables_.exit_span, largest);
      for (int i = 0; i < length; i++) {
        const Word value = as_word(scale.lower_bound(rows[i]));
        values[i] = (V)(odd ? low_shorts((Word)values[i], value) : value);
      }
    }
  }

  // Returns the end row. `drops` becomes nonzero where some path into state 0 has beaten the zero path.
  const V* run(const Trellis& trellis, const V* llr, const V* in, V& drops) {
    int turn = 0;
    for (const Section& section : trellis.sections) {
      turn = 1 - turn;
      V* out = &two_rows_[turn * widest_];
      drops |= in[0];
      kernels_.run(section, llr, in, out, in[0]);
      in = out;
    }
    return in;
  }

  Verdict judge(const Trellis& forward, const V* llr, const V* starts) {
    V fails{};
    const V* ends = run(forward, llr, starts, fails);
    const TailMetrics<V> tail = kernels_.tail_metrics(llr);
    const bool subtracts_start = tables_.code.tail_biting;
    for (int s = 0; s < tables_.states(); s++) fails |= tail.added_to(ends[s], s) < (subtracts_start ? starts[s] : V{});
    return {fails, ends};
  }

  void enqueue(const V* llr, int lane, const Work& work, EarlyExits& exits) {
    const int slot = queued_++;
    queued_frames_[slot] = batch_.frames[lane];
    copy_lane(reinterpret_cast<const int16_t*>(llr) + lane, queue_.lane(slot),
              cut_ ? cut_->length() : tables_.code.block_length);
    copy_lane(ends_.lane(lane), queue_ends_.lane(slot), tables_.states());
    if (queued_ == kLanes) finish(work, exits);
  }

  const DecoderTables& tables_;
  SectionKernels<int16_t, Tags::none> kernels_;
  const int widest_;
  Batch<int16_t> batch_;
  QuickEncoder encoder_;
  std::unique_ptr<QuietCut> cut_;
  Rows<int16_t> queue_;  // the frames that wait for a balanced pass
  uint64_t queued_frames_[kLanes];
  int queued_ = 0;
  Rows<float> noise_;
  Rows<int16_t> two_rows_;
  Rows<int16_t> own_starts_;
  Rows<int16_t> balanced_starts_;
  Rows<int16_t> ends_{size_t(tables_.states())};
  Rows<int16_t> queue_ends_{size_t(tables_.states())};
};
