// The sum-product algorithm, by the kernels of the Viterbi passes: sums of the likelihoods of all paths of a frame.
//
// The LLRs are flipped by the decided word, which makes that the zero path, with a likelihood of exactly 1 on each of
// its branches. So nothing is rescaled on the way, and the caller keeps the decision's metric within the type's range.
// A lane does the same operations in the same order with any instruction set.

// Processors may take a hundred times as long over subnormal numbers, and these sums have no use for them.
class FlushToZero {
#ifdef __SSE2__
 public:
  FlushToZero() { _mm_setcsr(saved_ | _MM_FLUSH_ZERO_ON); }
  ~FlushToZero() { _mm_setcsr(saved_); }

 private:
  const unsigned saved_ = _mm_getcsr();
#endif
};

template <class T>
class PathSums {
  using V = Likelihood<T>;

 public:
  explicit PathSums(const DecoderTables& tables)
      : tables_(tables),
        kernels_(tables),
        of_one_(tables.code.block_length + 1),
        rows_(2 * tables.forward.widest),
        ends_(tables.states()) {
    of_one_[tables.code.block_length] += 1;  // punctured
  }

  // [position]: the likelihood of a 1 over that of a 0, to be filled before a sum.
  Vector<T>* of_one() const { return of_one_.data(); }

  // With a frame in each lane: the sum over all paths of the shared trellis, each times the weight of its start state
  // over that of its end state. A code that is not tail-biting has no use for the weights.
  Vector<T> of_shared_trellis(const Vector<T>* state_weights) {
    const bool is_weighted = tables_.code.tail_biting;
    for (int state = 0; state < tables_.states(); state++)
      rows_[state] = is_weighted ? state_weights[state] : Vector<T>{} + T(state == 0);
    run();
    Vector<T> sum{};
    for (int state = 0; state < tables_.states(); state++)
      sum += is_weighted ? ends_[state] / state_weights[state] : ends_[state];
    return sum;
  }

  // With one frame in all lanes: the sum over the paths that end as the termination demands. Those of a tail-biting
  // code take a lane for each start state.
  double of_terminated_paths(Monitor& monitor) {
    if (!tables_.code.tail_biting) return of_shared_trellis(nullptr)[0];
    double sum = 0;
    for (int first = 0; first < tables_.states(); first += kLanesOf<T>) {
      const int lanes = std::min(kLanesOf<T>, tables_.states() - first);
      std::memset(rows_.data(), 0, tables_.states() * sizeof(V));
      for (int lane = 0; lane < lanes; lane++) rows_[first + lane][lane] = 1;
      run();
      for (int lane = 0; lane < lanes; lane++) sum += ends_[first + lane][lane];
    }
    monitor.poll();
    return sum;
  }

 private:
  // From the first row to `ends_`, with the tail.
  void run() {
    [[maybe_unused]] const FlushToZero flush;
    const V* const of_one = reinterpret_cast<const V*>(of_one_.data());
    V* in = reinterpret_cast<V*>(rows_.data());
    V* out = in + tables_.forward.widest;
    for (const Section& section : tables_.forward.sections) {
      kernels_.run(section, of_one, in, out, V{});
      std::swap(in, out);
    }
    const TailMetrics<V> tail = kernels_.tail_metrics(of_one);
    for (int state = 0; state < tables_.states(); state++) ends_[state] = tail.added_to(in[state], state).value;
  }

  const DecoderTables& tables_;
  SectionKernels<T, Tags::none> kernels_;
  Rows<T> of_one_;
  Rows<T> rows_;
  Rows<T> ends_;
};
