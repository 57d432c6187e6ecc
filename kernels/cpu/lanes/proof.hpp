// Draws simulated frames and proves the easy ones right, as shared/proof.hpp explains. Lanes have 16 bits.

class Prover {
  using V = Vector<int16_t>;
  static constexpr int kLanes = kLanesOf<int16_t>;

 public:
  explicit Prover(const DecoderTables& tables)
      : tables_(tables),
        kernels_(tables),
        widest_(std::max(tables.forward.widest, tables.backward.widest)),
        batch_(tables),
        queue_(tables),
        noise_(tables.code.block_length + 3),
        two_rows_(2 * widest_),
        own_starts_(tables.states()),
        balanced_starts_(tables.states()) {
    for (int state = 1; state < tables.states(); state++) own_starts_[state] = V{} + int16_t(tables.proof_barred);
  }

  // The frames that are not proven gather here, for the exact passes.
  std::vector<uint64_t> unproven;

  // Takes in a batch from frames[first] on, and returns its size. Some frames are judged only by a later call.
  int prove(const Channel& channel, const Frames& frames, size_t first, const Work& work, Proven& proven) {
    work.monitor.begin(kFrames);
    seat_frames(frames, first, batch_);
    if (is_bitwise(tables_.code)) with_model(channel, [&](const auto& model) { draw(channel, model); });
    else draw_rows(channel);
    work.monitor.begin(kFirstPass);
    const Verdict verdict = judge(batch_.llr.data(), own_starts_.data());
    const bool may_balance = tables_.code.tail_biting && work.options.method.balances;
    SmallSet failed;
    for (int lane = 0; lane < batch_.count; lane++) failed.add_if(verdict.fails[lane], lane);
    proven.first_pass += batch_.count - failed.size();
    // The second pass will reuse the rows.
    if (may_balance && !failed.empty()) std::memcpy(ends_.data(), verdict.ends, tables_.states() * sizeof(V));
    while (!failed.empty()) {
      const int lane = failed.take_lowest();
      if (may_balance) enqueue(lane, work, proven);
      else unproven.push_back(batch_.frames[lane]);
    }
    return batch_.count;
  }

  void finish(const Work& work, Proven& proven) {
    if (queue_.count == 0) return;
    work.monitor.begin(kSecondPass);
    const V* llr = queue_.llr.data();
    V* const starts = balanced_starts_.data();
    V drops{};
    const V* starting = run(tables_.backward, llr, own_starts_.data(), drops);
    for (int s = 0; s < tables_.states(); s++) {
      starts[s] = proof_start_cost(queue_ends_[s] - queue_ends_[0], starting[tables_.mirrored[s]] - starting[0]);
    }
    const V fails = judge(llr, starts).fails;
    for (int lane = 0; lane < queue_.count; lane++) {
      if (fails[lane]) unproven.push_back(queue_.frames[lane]);
      else proven.second_pass++;
    }
    queue_.count = 0;
  }

 private:
  struct Verdict {
    V fails;
    const V* ends;
  };

  // Even and odd lanes are drawn apart, as words, and meet in the two halves of each word.
  template <class Model>
  void draw(const Channel& any_channel, const Model& any_model) {
    const EncoderTables code = tables_.code;  // copies, which no vector store can alias
    const Channel channel = any_channel;
    const Model model = any_model;
    const ProofScale scale(tables_.proof_span, model.largest());
    Word* const inputs = batch_.sent.data();
    Real* const noise = noise_.data();
    V* const values = batch_.llr.data();
    for (int odd = 0; odd < 2; odd++) {
      uint64_t frames[kWordLanes];
      for (int lane = 0; lane < kWordLanes; lane++) frames[lane] = batch_.frames[2 * lane + odd];
      const FrameIndices indices(frames);
      draw_inputs(code, channel, indices.low, indices.high, inputs);
      draw_noise(code, channel, model, indices.low, indices.high, [&](int i, Real drawn) { noise[i] = drawn; });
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
      const ProofScale scale(tables_.proof_span, largest);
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

  Verdict judge(const V* llr, const V* starts) {
    V fails{};
    const V* ends = run(tables_.forward, llr, starts, fails);
    const TailCosts<V> tail = kernels_.tail_costs(llr);
    const bool refunds = tables_.code.tail_biting;
    for (int s = 0; s < tables_.states(); s++) fails |= tail.added_to(ends[s], s) < (refunds ? starts[s] : V{});
    return {fails, ends};
  }

  void enqueue(int lane, const Work& work, Proven& proven) {
    const int seat = queue_.count++;
    queue_.frames[seat] = batch_.frames[lane];
    copy_lane(batch_.llr.lane(lane), queue_.llr.lane(seat), tables_.code.block_length);
    copy_lane(ends_.lane(lane), queue_ends_.lane(seat), tables_.states());
    if (queue_.count == kLanes) finish(work, proven);
  }

  const DecoderTables& tables_;
  SectionKernels<int16_t, Tags::none> kernels_;
  const int widest_;
  Batch<int16_t> batch_;
  Batch<int16_t> queue_;
  Rows<float> noise_;
  Rows<int16_t> two_rows_;
  Rows<int16_t> own_starts_;
  Rows<int16_t> balanced_starts_;
  Rows<int16_t> ends_{size_t(tables_.states())};
  Rows<int16_t> queue_ends_{size_t(tables_.states())};
};
