// Takes the frames of a batch to the breadth-first list decoder, one by one.

class ShortLists {
 public:
  ShortLists(const DecoderTables& tables, WalkForm form)
      : code_(tables.code), encoder_(tables.code), decoder_(tables, make_walk_kernels(tables.steps, form)) {}

  // Those of `lanes` that are worth a try. Where the LLRs have few levels, so many paths tie, or nearly, that tracing
  // them takes longer than meet-in-the-middle search does.
  SmallSet suited(const Batch<int32_t>& batch, SmallSet lanes) const {
    Word any_bits{};
    Word peak{};
    Word below_least = ~Word{};
    for (int i = 0; i < code_.block_length; i++) {
      const Word size = as_word(batch.llr[i] < 0 ? -batch.llr[i] : batch.llr[i]);
      any_bits |= size;
      peak = peak < size ? size : peak;
      below_least = smaller<Word>(below_least, size - 1);
    }
    const Word level = any_bits & -any_bits;
    const Int has_levels = ((peak - below_least) / kLeastLevels >= level) & (below_least < peak / 2);
    SmallSet chosen;
    for (int lane = 0; lane < batch.count; lane++) chosen.add_if(lanes.has(lane) && has_levels[lane], lane);
    return chosen;
  }

  // Returns the lanes that it has decided. The others have long lists.
  SmallSet decode(const Batch<int32_t>& batch, SmallSet lanes, const Int* start_metrics, const Work& work) {
    if (lanes.empty()) return lanes;
    const bool knows_sent = work.options.is_simulation && !work.options.method.wraps_around;
    const Word sent = knows_sent ? metrics_of_sent(batch) : Word{} + kTooLarge;
    SmallSet decided;
    while (!lanes.empty()) {
      const int lane = lanes.take_lowest();
      const MetricView<int32_t> llr{batch.llr.lane(lane), kWordLanes, 0};
      const MetricView<int32_t> starts{reinterpret_cast<const int32_t*>(start_metrics) + lane, kWordLanes, 0};
      ShortListFrame frame{batch.frames[lane], llr, batch.sent_bits(lane), {}, starts};
      if (sent[lane] < kTooLarge) frame.sent_metric = sent[lane];
      decided.add_if(decoder_.decode(frame, work), lane);
    }
    return decided;
  }

 private:
  static constexpr uint32_t kTooLarge = 1u << 31;
  // From the least size to the largest. Measured: the two decoders are level for 6-bit values on a zero-terminated
  // code.
  static constexpr uint32_t kLeastLevels = 48;

  // Each lane's path metric, up to kTooLarge.
  Word metrics_of_sent(const Batch<int32_t>& batch) const {
    const QuickEncoder::Code code = encoder_.code();  // a copy, which no vector store can alias
    const Int* const llr = batch.llr.data();
    Word sums{};
    encode_inputs(code, batch.sent.data(), [&](uint32_t position, Word sign) {
      const Int is_one = as_int(spread_highest_bit(sign) ^ (Word{} - code.inverted[position]));
      const Int against = is_one - (llr[position] ^ is_one);
      sums = smaller(sums + as_word(against > 0 ? against : Int{}), Word{} + kTooLarge);
    });
    return sums;
  }

  const EncoderTables& code_;
  QuickEncoder encoder_;
  ShortListDecoder decoder_;
};
