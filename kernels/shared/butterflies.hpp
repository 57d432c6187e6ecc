// Add-compare-select of the Viterbi algorithm on one block of a trellis section, in registers. The plain twin is
// `table` in cpu/lanes/sections.hpp.
//
// A path metric is the sum of the LLRs where the path sends a 1, and is a multiple of 8. Each of the up to 8 branches
// into a state adds its number, the tag, so a plain minimum also records the decision, and ties go to the lowest tag.

constexpr int kTags = 8;
constexpr int kTagMask = kTags - 1;

template <class V>
GPUDEC_INLINE V smaller(V a, V b) {
  return a < b ? a : b;
}

template <class V>
GPUDEC_INLINE V untagged(V metric) {
  return metric & ~kTagMask;
}

template <class V>
GPUDEC_INLINE V tag_of(V metric) {
  return metric & kTagMask;
}

// The start metric that balances a state, from the best metrics of ending and of starting in it.
template <class V>
GPUDEC_INLINE V balance(V ending, V starting) {
  return untagged((untagged(ending) - untagged(starting)) >> 1);
}

// `Steps` steps of a shift register. Step k replaces bit k of the index, the oldest bit, by the newest.
// branch_metric(step, index, oldest, newest) is a branch's metric, for an index whose bit `step` is 0. The tag of a
// branch is the index that it starts from, and may be added there or, bit by bit, to the branch metrics.
template <int Steps, class V, class BranchMetric>
GPUDEC_INLINE void shift_block(V (&metric)[1 << Steps], BranchMetric branch_metric) {
  GPUDEC_UNROLL
  for (int step = 0; step < Steps; step++) {
    GPUDEC_UNROLL
    for (int index = 0; index < 1 << Steps; index++) {
      const int partner = index | (1 << step);
      if (partner == index) continue;
      const V from0 = metric[index];
      const V from1 = metric[partner];
      metric[index] = smaller<V>(from0 + branch_metric(step, index, 0, 0), from1 + branch_metric(step, index, 1, 0));
      metric[partner] = smaller<V>(from0 + branch_metric(step, index, 0, 1), from1 + branch_metric(step, index, 1, 1));
    }
  }
}

// The branch metrics of the first two and the last two bits of a rate-3/4 stage. The tag is the three systematic bits.
template <class V, bool Tagged = true>
struct DualMetrics {
  V first[4];
  V last[4];

  GPUDEC_INLINE DualMetrics(V y0, V y1, V y2, V y3) : first{V{}, y0, y1, y0 + y1}, last{V{}, y2, y3, y2 + y3} {
    if constexpr (Tagged) {
      first[2] += 1;
      first[3] += 1;
      last[1] += 2;
      last[2] += 4;
      last[3] += 6;
    }
  }
};

constexpr GPUDEC_INLINE int parity3(int bits) { return (bits ^ (bits >> 1) ^ (bits >> 2)) & 1; }

// The four steps of a rate-3/4 dual trellis, on the 16 states r + c0 h0 + c1 h1 + c2 h2 + c3 h3. Paths enter where c
// has even weight, at in[c1 c2 c3], and leave where its parity is `Odd`, at out[c0 c1 c2]. Zero bits add nothing.
template <bool Odd, class V, bool Tagged, class Store>
GPUDEC_INLINE void dual_block(const V (&in)[8], const DualMetrics<V, Tagged>& branches, Store out) {
  GPUDEC_UNROLL
  for (int low = 0; low < 4; low++) {
    V middle[4];
    GPUDEC_UNROLL
    for (int high = 0; high < 4; high++) {
      const int sent = low ^ parity3(high);
      const V a = in[2 * high];
      const V b = in[2 * high + 1];
      middle[high] = smaller<V>(sent == 0 ? a : a + branches.first[sent], sent == 3 ? b : b + branches.first[sent ^ 3]);
    }
    GPUDEC_UNROLL
    for (int c2 = 0; c2 < 2; c2++) {
      const int exit = low + 4 * c2;
      const int high = c2 + 2 * (parity3(exit) ^ Odd);
      out(exit, smaller<V>(smaller<V>(middle[high], middle[high ^ 1] + branches.last[1]),
                           smaller<V>(middle[high ^ 2] + branches.last[2], middle[high ^ 3] + branches.last[3])));
    }
  }
}
