// The BCJR algorithm, with one frame to a block and its nodes across the threads. scaled.hpp, which comes before this
// file, explains the test that proves a frame's result accurate; the CPU takes the frames that fail it. The plain twin
// is the sum over all codewords in gpudec/decoding/soft/codewords.py.
//
// The forward pass keeps a checkpoint for each segment of steps. Going back, a block holds both passes of one segment
// in shared memory, and each thread then sums the branches of one label of one step, so no step needs a reduction.

// The loops are short, and unrolling them only spills registers and takes NVRTC seconds.
#define GPUDEC_LOOP _Pragma("unroll 1")

typedef unsigned int Word;
typedef unsigned long long Size;

constexpr Word kSegment = 8;  // steps between rescalings: see kMostGrowthBits
constexpr Word kMostThreads = 256;

// gpudec/decoding/soft/cuda.py packs these. Each place counts words from the start of the tables.
struct Header {
  Word steps, states, width, syndromes, target, starts_anywhere, is_tail_biting, most_labels, values, wanted;
  Word step_table, slot_values, slot_wanted, value_signs, wanted_signs;
};
struct Step {
  Word first_slot, column, bits, label_count, nodes, later_nodes;
  Word labels, by_source, by_target, by_label;  // each list has the place of every first branch, and then the end
};
struct Branch {
  unsigned short from, to;
  Word label_and_input;
};

extern __shared__ unsigned shared_memory[];

struct Frame {
  const Word* tables;
  const Header h;
  float* gammas;  // [step][label]
  float* sums;    // [step][label]: the likelihood of the paths through it
  float* scales;  // [segment][direction]
  float* checkpoints;
  float* alphas;  // kSegment + 1 rows of [syndrome][node], and then as many of the backward pass

  GPUDEC_INLINE Word row() const { return h.width * h.syndromes; }
  GPUDEC_INLINE float* betas() const { return alphas + (kSegment + 1) * row(); }
  GPUDEC_INLINE Step step(Word t) const { return reinterpret_cast<const Step*>(tables + h.step_table)[t]; }
  GPUDEC_INLINE Word segment_end(Word begin) const { return begin + kSegment < h.steps ? begin + kSegment : h.steps; }

  // Σ term(from, to, label) over one list of branches, where `from` has this syndrome, or `to` has if `is_later`.
  template <class Term>
  GPUDEC_INLINE float sum(const Step& step, Word list, Word syndrome, bool is_later, float total, Term term) const {
    GPUDEC_LOOP for (Word place = tables[list]; place < tables[list + 1]; place += sizeof(Branch) / sizeof(Word)) {
      const Branch branch = *reinterpret_cast<const Branch*>(tables + place);
      const Word same = syndrome * h.width, other = (syndrome ^ (branch.label_and_input & 1) * step.column) * h.width;
      total += term((is_later ? other : same) + branch.from, (is_later ? same : other) + branch.to,
                    branch.label_and_input >> 1);
    }
    return total;
  }

  template <class Combine>
  GPUDEC_INLINE float over_threads(float own, Combine combine) const {
    float* all = reinterpret_cast<float*>(shared_memory);
    all[threadIdx.x] = own;
    __syncthreads();
    float result = all[0];
    for (Word thread = 1; thread < blockDim.x; ++thread) result = combine(result, all[thread]);
    __syncthreads();
    return result;
  }

  template <class Visit>
  GPUDEC_INLINE void for_own_nodes(Word nodes, Visit visit) const {
    GPUDEC_LOOP for (Word place = threadIdx.x; place < row();
                     place += blockDim.x) if (const Word node = place & (h.width - 1); node < nodes)
        visit(place, place >> __popc(h.width - 1), node);
  }

  // Copies a row with its sum brought to 2^kTop, or by the scale that an earlier pass chose.
  GPUDEC_INLINE void rescale(const float* from, float* to, Word nodes, float& stored, bool chooses) const {
    float scale;
    if (chooses) {
      float own = 0;
      for_own_nodes(nodes, [&](Word place, Word, Word) { own += from[place]; });
      const float total = over_threads(own, [](float a, float b) { return a + b; });
      scale = power_of_two<float>(Format<float>::kTop - exponent_of<float>(total > 1 ? total : 1.0f));
      if (threadIdx.x == 0) stored = scale;
    } else {
      scale = stored;
    }
    for_own_nodes(nodes, [&](Word place, Word, Word) { to[place] = from[place] * scale + Format<float>::kLeast; });
    __syncthreads();
  }

  GPUDEC_INLINE void forward(Word begin, Word end) const {
    float* now = alphas;
    GPUDEC_LOOP for (Word t = begin; t < end; ++t, now += row()) {
      const Step at = step(t);
      const float* gamma = gammas + Size(t) * h.most_labels;
      for_own_nodes(at.later_nodes, [&](Word place, Word syndrome, Word node) {
        now[row() + place] = sum(at, at.by_target + node, syndrome, true, Format<float>::kLeast,
                                 [&](Word from, Word, Word label) { return now[from] * gamma[label]; });
      });
      __syncthreads();
    }
  }

  GPUDEC_INLINE void backward(Word begin, Word end) const {
    GPUDEC_LOOP for (Word t = end; t-- > begin;) {
      const Step at = step(t);
      const float* gamma = gammas + Size(t) * h.most_labels;
      float* now = betas() + (t - begin) * row();
      for_own_nodes(at.nodes, [&](Word place, Word syndrome, Word node) {
        now[place] = sum(at, at.by_source + node, syndrome, false, Format<float>::kLeast,
                         [&](Word, Word to, Word label) { return now[row() + to] * gamma[label]; });
      });
      __syncthreads();
    }
  }

  GPUDEC_INLINE void add_label_sums(Word begin, Word end) const {
    GPUDEC_LOOP for (Word task = threadIdx.x; task < (end - begin) * h.most_labels; task += blockDim.x) {
      const Word depth = task / h.most_labels, label = task % h.most_labels;
      const Step at = step(begin + depth);
      if (label >= at.label_count) continue;
      const float *alpha = alphas + depth * row(), *beta = betas() + (depth + 1) * row();
      float total = 0;
      GPUDEC_LOOP for (Word syndrome = 0; syndrome < h.syndromes; ++syndrome) total =
          sum(at, at.by_label + label, syndrome, false, total,
              [&](Word from, Word to, Word) { return alpha[from] * beta[to]; });
      const Size place = Size(begin) * h.most_labels + task;
      sums[place] += total * gammas[place];
    }
    __syncthreads();
  }

  GPUDEC_INLINE void mark(float* row, Word first, Word count) const {
    for_own_nodes(h.states, [&](Word place, Word, Word) { row[place] = place - first < count; });
  }

  // Both passes for the paths that start in `count` states from `first` on.
  GPUDEC_INLINE void pass(Word first, Word count, bool chooses_scales, bool adds) const {
    const Word last = (h.steps - 1) / kSegment;
    mark(alphas + kSegment * row(), first, count);
    GPUDEC_LOOP for (Word segment = 0; segment <= last; ++segment) {
      const Word begin = segment * kSegment, nodes = step(begin).nodes;
      rescale(alphas + kSegment * row(), alphas, nodes, scales[2 * segment], chooses_scales);
      for_own_nodes(nodes, [&](Word place, Word, Word) { checkpoints[Size(segment) * row() + place] = alphas[place]; });
      if (segment < last) forward(begin, begin + kSegment);
    }
    mark(betas(), h.target * h.width + (h.is_tail_biting ? first : 0), h.is_tail_biting ? count : h.states);
    GPUDEC_LOOP for (Word segment = last + 1; segment-- > 0;) {
      const Word begin = segment * kSegment, end = segment_end(begin);
      for_own_nodes(step(begin).nodes,
                    [&](Word place, Word, Word) { alphas[place] = checkpoints[Size(segment) * row() + place]; });
      rescale(betas(), betas() + (end - begin) * row(), step(end - 1).later_nodes, scales[2 * segment + 1],
              chooses_scales);
      backward(begin, end);
      if (!adds) continue;
      forward(begin, end - 1);
      add_label_sums(begin, end);
    }
  }

  // Returns whether this thread's branch likelihoods are all in range.
  template <class In>
  GPUDEC_INLINE bool fill_gammas(const In* llr) const {
    bool fits = true;
    GPUDEC_LOOP for (Word t = threadIdx.x; t < h.steps; t += blockDim.x) {
      const Step at = step(t);
      GPUDEC_LOOP for (Word label = 0; label < at.label_count; ++label) {
        float metric = 0;
        GPUDEC_LOOP for (Word bit = 0; bit < at.bits; ++bit) {
          const int place = int(tables[h.slot_values + at.first_slot + bit]);
          if (place < 0) continue;
          const float value = float(llr[place]) * from_bits(tables[h.value_signs + place]);
          const float against = tables[at.labels + label] >> bit & 1 ? value : -value;
          metric += against > 0 ? against : 0;
        }
        fits &= metric <= Format<float>::kMostNats;
        gammas[Size(t) * h.most_labels + label] = fits ? exponential<float>(-metric) : 0;
        sums[Size(t) * h.most_labels + label] = 0;
      }
    }
    return fits;
  }

  // Returns whether all are accurate.
  template <class Out>
  GPUDEC_INLINE bool store_llrs(Out* posteriors) const {
    const auto log = [](float x) { return logarithm<float>(x > Format<float>::kLeast ? x : Format<float>::kLeast); };
    float largest = 0, least_total = 0x1p127f;
    GPUDEC_LOOP for (Word t = threadIdx.x; t < h.steps; t += blockDim.x) {
      const Step at = step(t);
      GPUDEC_LOOP for (Word bit = 0; bit < at.bits; ++bit) {
        float zeros = 0, ones = 0;
        GPUDEC_LOOP for (Word label = 0; label < at.label_count; ++label) {
          const float through = sums[Size(t) * h.most_labels + label];
          if (tables[at.labels + label] >> bit & 1) ones += through;
          else zeros += through;
        }
        least_total = fminf(least_total, zeros + ones);
        const int place = int(tables[h.slot_wanted + at.first_slot + bit]);
        if (place < 0) continue;
        const float sign = from_bits(tables[h.wanted_signs + place]), llr = log(zeros) - log(ones);
        posteriors[place] = sign * sign == 1 ? sign * llr : sign;
        if (sign * sign == 1) largest = -fminf(-largest, fminf(llr, -llr));
      }
    }
    const float additions = kAdditionsPerNode * float(row()) * float(h.steps) * float(h.is_tail_biting ? h.states : 1);
    const auto lesser = [](float a, float b) { return fminf(a, b); };
    return -over_threads(-largest, lesser) <=
           largest_accurate_llr<float>(log(over_threads(least_total, lesser)), additions);
  }
};

// `scratch` has `scratch_floats` for each frame. Results are double for LLRs of double, and else float.
template <bool kRowsAreShared>
GPUDEC_INLINE void bcjr(const Word* tables, const void* llr, Word llr_bytes, void* posteriors,
                        unsigned char* is_accurate, float* scratch, Size scratch_floats) {
  const Header h = *reinterpret_cast<const Header*>(tables);
  const Size index = blockIdx.x, labels = Size(h.steps) * h.most_labels, segments = (h.steps - 1) / kSegment + 1;
  float* own = scratch + index * scratch_floats;
  float* checkpoints = own + 2 * labels + 2 * segments;
  float* rows = kRowsAreShared ? reinterpret_cast<float*>(shared_memory) + blockDim.x
                               : checkpoints + segments * h.width * h.syndromes;
  const Frame frame{tables, h, own, own + labels, own + 2 * labels, checkpoints, rows};
  const bool fits = llr_bytes == 1   ? frame.fill_gammas(static_cast<const signed char*>(llr) + index * h.values)
                    : llr_bytes == 4 ? frame.fill_gammas(static_cast<const float*>(llr) + index * h.values)
                                     : frame.fill_gammas(static_cast<const double*>(llr) + index * h.values);
  bool is_right = frame.over_threads(fits, [](float a, float b) { return a * b; }) != 0;
  if (is_right) {
    // For a tail-biting code, a first pass from all start states chooses scales that suit the pass from each.
    GPUDEC_LOOP for (Word pass = 0; pass <= (h.is_tail_biting ? h.states : 0); ++pass)
        frame.pass(pass ? pass - 1 : 0, !pass && h.starts_anywhere ? h.states : 1, !pass, pass || !h.is_tail_biting);
    is_right = llr_bytes == 8 ? frame.store_llrs(static_cast<double*>(posteriors) + index * h.wanted)
                              : frame.store_llrs(static_cast<float*>(posteriors) + index * h.wanted);
  }
  if (threadIdx.x == 0) is_accurate[index] = is_right;
}

extern "C" __global__ void __launch_bounds__(kMostThreads, 2)
    bcjr_in_shared_memory(const Word* tables, const void* llr, Word llr_bytes, void* posteriors,
                          unsigned char* is_accurate, float* scratch, Size scratch_floats) {
  bcjr<true>(tables, llr, llr_bytes, posteriors, is_accurate, scratch, scratch_floats);
}

extern "C" __global__ void __launch_bounds__(kMostThreads, 2)
    bcjr_in_global_memory(const Word* tables, const void* llr, Word llr_bytes, void* posteriors,
                          unsigned char* is_accurate, float* scratch, Size scratch_floats) {
  bcjr<false>(tables, llr, llr_bytes, posteriors, is_accurate, scratch, scratch_floats);
}
