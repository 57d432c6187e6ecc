// The cascade of each method: Viterbi passes, and then a list. A pass decides a frame only if its best path is a
// codeword, and no list has an earlier path than that. Frames that fail the first pass queue up until they fill the
// second's lanes.

// Runs a batch from the code's own start states, and traces each lane's best path.
template <class Metric>
void first_pass(const DecoderTables& tables, Pass<Metric>& pass, const Batch<Metric>& batch, Metric unreachable,
                Monitor& monitor) {
  monitor.begin(kFirstPass);
  pass.fill_start(0, tables.code.starts_anywhere() ? 0 : unreachable);
  pass.run(tables.forward, batch.llr.data(), Keep::tags);
  monitor.begin(kTraceback);
  pass.trace_back(pass.best_end(batch.llr.data(), false));
}

// Reports a lane's best path if that settles its frame.
template <class Metric>
bool settle(const Pass<Metric>& pass, const Batch<Metric>& batch, int lane, Step step, const Work& work) {
  if (work.options.list_size || !pass.terminates(lane)) return false;
  const bool ok = pass.passes_crc(lane);
  if (!ok && work.options.method.has_list) return false;
  work.sink.accept({batch.frames[lane], pass.inputs(lane), batch.sent_bits(lane), ok, 1, step});
  return true;
}

template <class Metric>
class Cascade {
  using V = Vector<Metric>;
  static constexpr int kLanes = kLanesOf<Metric>;

 public:
  // Frames that need a list try `short_lists` first, if there is one.
  Cascade(const DecoderTables& tables, ShortLists* short_lists)
      : batch(tables),
        tables_(tables),
        short_lists_(short_lists),
        kernels_(tables),
        first_(tables, kernels_),
        second_(tables, kernels_),
        queue_(tables),
        queue_ends_(tables.states()) {}

  Batch<Metric> batch;

  // Takes in `batch`. Some of its frames are reported only by a later call, or by finish().
  void decode(const Work& work) {
    const bool has_second_pass = tables_.code.tail_biting && work.options.method.has_second_pass();
    if (batch.skipped.size() == batch.count) return;
    first_pass(tables_, first_, batch, kUnreachable<Metric>, work.monitor);
    SmallSet open;
    for (int lane = 0; lane < batch.count; lane++)
      if (!batch.skipped.has(lane) && !settle(first_, batch, lane, kFirstPass, work)) open.add(lane);
    if (!has_second_pass) return list(first_, batch, open, false, work);
    while (!open.empty()) enqueue(open.take_lowest(), work);
  }

  // Takes the frames of `batch` that suit them straight to their short lists. Those that are decided become skipped.
  void try_short_lists(const Work& work) {
    work.monitor.begin(kList);
    const SmallSet lanes = short_lists_->suited(batch, SmallSet::below(batch.count));
    if (tables_.code.tail_biting && !lanes.empty()) first_.balance_roughly(batch.llr.data());
    batch.skipped = short_lists_->decode(batch, lanes, first_.start(), work);
  }

  void finish(const Work& work) {
    if (queue_.count == 0) return;
    work.monitor.begin(kSecondPass);
    if (work.options.method.has_list) second_pass(work);
    else wrap_around(work);
    queue_.count = 0;
  }

 private:
  void enqueue(int lane, const Work& work) {
    const int slot = queue_.count++;
    queue_.frames[slot] = batch.frames[lane];
    copy_lane(batch.llr.lane(lane), queue_.llr.lane(slot), tables_.code.block_length);
    copy_lane(batch.sent.lane(lane), queue_.sent.lane(slot), tables_.code.words());
    copy_lane(first_.end_metrics(lane).rows, queue_ends_.lane(slot), tables_.states());
    if (queue_.count < kLanes) return;
    finish(work);
    work.monitor.begin(kTraceback);
  }

  // `wava` goes on from the first pass's end metrics. The others use balanced start metrics, and subtract them.
  void second_pass(const Work& work) {
    const bool balanced = !work.options.method.wraps_around;
    const V* llr = queue_.llr.data();
    if (balanced) second_.balance_start(llr, queue_ends_.data());
    else std::memcpy(second_.start(), queue_ends_.data(), tables_.states() * sizeof(V));
    second_.run(tables_.forward, llr, Keep::tags);
    work.monitor.begin(kTraceback);
    second_.trace_back(second_.best_end(llr, balanced));
    const Step step = work.options.method.list_step == kMultiTrellis ? kMultiTrellis : kSecondPass;
    SmallSet open;
    for (int lane = 0; lane < queue_.count; lane++) open.add_if(!settle(second_, queue_, lane, step, work), lane);
    list(second_, queue_, open, balanced, work);
  }

  void list(Pass<Metric>& pass, const Batch<Metric>& frames, SmallSet lanes, bool subtracts_start, const Work& work) {
    if (lanes.empty()) return;
    work.monitor.begin(kList);
    if constexpr (kLanes == kWordLanes) {
      if (short_lists_ && work.options.short_list && !work.options.list_size)
        lanes.remove(short_lists_->decode(frames, short_lists_->suited(frames, lanes), pass.start(), work));
      if (lanes.empty()) return;
    }
    if (!search_) {
      list_kernels_ = std::make_unique<LaneListKernels<Metric>>(tables_, kernels_);
      search_ = make_list_search<Metric>(tables_, *list_kernels_);
    }
    if (!pass.kept_metrics()) pass.run(tables_.forward, frames.llr.data(), Keep::metrics);
    const Word sent_metrics = work.options.is_simulation ? metrics_of_sent(pass, frames, subtracts_start) : Word{};
    while (!lanes.empty()) {
      const int lane = lanes.take_lowest();
      const MetricView<Metric> llr{frames.llr.lane(lane), kLanes, 0};
      ListedFrame<Metric> frame{
          frames.frames[lane], frames.sent_bits(lane), llr, pass.metrics(lane), pass.end_metrics(lane),
          pass.inputs(lane),   pass.terminates(lane),  {}};
      if (work.options.is_simulation) frame.sent_metric = sent_metrics[lane];
      search_->run(frame, work);
      work.monitor.begin(kList);
    }
  }

  Word metrics_of_sent(const Pass<Metric>& pass, const Batch<Metric>& frames, bool subtracts_start) const {
    Word metrics{};
    if constexpr (kLanes == kWordLanes) {
      const EncoderTables code = tables_.code;
      const Word* inputs = frames.sent.data();
      encode_inputs(code, inputs, [&](uint32_t position, Word sign) {
        const Word is_one = spread_highest_bit(sign) ^ (Word{} - code.inverted[position]);
        metrics += as_word(frames.llr[position]) & is_one;
      });
      const Word starts = start_state(code, inputs);
      for (int lane = 0; !subtracts_start && lane < kLanes; lane++) metrics[lane] += pass.start()[starts[lane]][lane];
    }
    return metrics;
  }

  // The wrap-around Viterbi algorithm of Shao, Lin and Fossorier. It goes round until the best path is tail-biting,
  // and returns the best tail-biting survivor of all its passes.
  void wrap_around(const Work& work) {
    using Unsigned = std::make_unsigned_t<Metric>;
    const int words = tables_.code.words();
    struct Best {
      Unsigned metric = 0;
      bool found = false;
      bool ok = false;
      bool done = false;
    } best[kLanes];
    std::vector<uint32_t> best_inputs(kLanes * words);
    std::vector<uint16_t> origins;
    V* start = second_.start();
    second_.fill_start(0, 0);
    int open = queue_.count;
    for (int round = 1; open > 0; round++) {
      work.monitor.poll();
      const V* end_row = second_.run(tables_.forward, queue_.llr.data(), Keep::tags);
      V chosen = second_.best_end(queue_.llr.data(), false);
      bool take[kLanes] = {};
      bool last[kLanes] = {};
      for (int lane = 0; lane < queue_.count; lane++) {
        if (best[lane].done) continue;
        second_.origins(lane, origins);
        last[lane] = origins[chosen[lane]] == chosen[lane] || round == tables_.wrap_passes;
        for (int s = 0; s < tables_.states(); s++) {
          const Unsigned metric =
              Unsigned(second_.end_metrics(lane)[s]) + second_.offset(lane) - Unsigned(start[s][lane]);
          if (origins[s] != s || (best[lane].found && Metric(metric - best[lane].metric) >= 0)) continue;
          best[lane].metric = metric;
          best[lane].found = true;
          take[lane] = true;
          chosen[lane] = s;
        }
      }
      second_.trace_back(chosen);
      for (int lane = 0; lane < queue_.count; lane++) {
        uint32_t* inputs = &best_inputs[lane * words];
        if (take[lane] || !best[lane].found) {
          for (int i = 0; i < words; i++) inputs[i] = second_.inputs(lane)[i];
          best[lane].ok = best[lane].found && second_.passes_crc(lane);
        }
        if (!last[lane]) continue;
        work.sink.accept({queue_.frames[lane], {inputs, 1}, queue_.sent_bits(lane), best[lane].ok, 1, kSecondPass});
        best[lane].done = true;
        open--;
      }
      for (int s = 0; s < tables_.states(); s++) start[s] = untagged(end_row[s]);
    }
  }

  const DecoderTables& tables_;
  ShortLists* const short_lists_;
  SectionKernels<Metric> kernels_;
  Pass<Metric> first_;
  Pass<Metric> second_;
  Batch<Metric> queue_;
  Rows<Metric> queue_ends_;
  std::unique_ptr<ListKernels<Metric>> list_kernels_;
  std::unique_ptr<ListSearch<Metric>> search_;
};
