// The low-weight codewords of a code with a CRC of any degree, by a meet-in-the-middle search on their weight.
//
// A path has exactly one node at which its weight so far first exceeds `split`, so it is found exactly once. At each
// node, the partial paths that lead there and those that go on are listed apart, and a codeword is a pair with equal
// syndromes. The work grows as the square root of the number of paths, and the memory holds the partial paths of one
// node. Its plain twin is Sieve, which lists and tests every path.
#pragma once

#include "analysis/share.hpp"
#include "analysis/spectra/partial_paths.hpp"

namespace gpudec::analysis {

class MeetInTheMiddle {
 public:
  MeetInTheMiddle(const BitTrellis& trellis, const Checks& checks, int max_weight, int split, Progress& progress)
      : trellis_(trellis),
        checks_(checks),
        max_weight_(max_weight),
        split_(split),
        progress_(progress),
        to_start_(trellis, checks, Towards::kStart, progress),
        to_end_(trellis, checks, Towards::kEnd, progress),
        backward_(to_start_, progress),
        forward_(to_end_, progress) {}

  // The codewords of each weight, the zero word included.
  std::vector<uint64_t> count(const Share& share) {
    std::vector<uint64_t> counts(max_weight_ + 1);
    for_each_node(share, [&](uint32_t t, uint32_t state) {
      gather(t, state, false);
      match([&](Run lefts, Run rights) {
        for_each_weight(lefts, [&](int left_weight, uint64_t left_count) {
          for_each_weight(rights, [&](int right_weight, uint64_t right_count) {
            if (left_weight + right_weight <= max_weight_)
              counts[left_weight + right_weight] += left_count * right_count;
          });
        });
      });
    });
    return counts;
  }

  // Calls `found` with the input ones of each nonzero codeword, in no order.
  template <class Found>
  void list(const Share& share, Found&& found) {
    for_each_node(share, [&](uint32_t t, uint32_t state) {
      // Tracing is slow, and with a long CRC most nodes have no codeword.
      bool any = false;
      gather(t, state, false);
      match([&](Run lefts, Run rights) { any |= lefts.begin->weight + rights.begin->weight <= max_weight_; });
      if (!any) return;
      gather(t, state, true);
      match([&](Run lefts, Run rights) { pair_up(lefts, rights, found); });
    });
  }

 private:
  // Partial paths with one syndrome, by rising weight.
  struct Run {
    const PartialPath* begin;
    const PartialPath* end;
  };

  // A Bloom filter of syndromes, with one hash function.
  class SyndromeFilter {
   public:
    void hold(const std::vector<PartialPath>& paths) {
      int bits = kLeastBits;
      while ((size_t(1) << bits) < kSlotsPerPath * paths.size()) ++bits;
      dropped_bits_ = kWordBits - bits;
      words_.assign((size_t(1) << bits) / kWordBits, 0);
      for (const PartialPath& path : paths) words_[slot(path) / kWordBits] |= uint64_t(1) << slot(path) % kWordBits;
    }

    void filter(std::vector<PartialPath>& paths) const {
      size_t kept = 0;
      for (const PartialPath path : paths) {
        paths[kept] = path;
        kept += words_[slot(path) / kWordBits] >> slot(path) % kWordBits & 1;
      }
      paths.resize(kept);
    }

    // Another hash, which errs on other syndromes.
    void reseed() { multiplier_ *= kScatter; }

   private:
    static constexpr int kWordBits = 64;
    static constexpr int kLeastBits = 8;                      // path a cache line
    static constexpr size_t kSlotsPerPath = 8;                // so that a false match passes once in 8
    static constexpr uint64_t kScatter = 0x9E3779B97F4A7C15;  // Fibonacci hashing: 2^64 over the golden ratio

    size_t slot(const PartialPath& path) const { return path.syndrome * multiplier_ >> dropped_bits_; }

    uint64_t multiplier_ = kScatter;
    int dropped_bits_ = 0;
    std::vector<uint64_t> words_;
  };

  template <class Visit>
  static void for_each_weight(Run run, Visit&& visit) {
    while (run.begin != run.end) {
      const int weight = run.begin->weight;
      const PartialPath* next_weight =
          std::partition_point(run.begin, run.end, [&](const PartialPath& path) { return path.weight == weight; });
      visit(weight, uint64_t(next_weight - run.begin));
      run.begin = next_weight;
    }
  }

  template <class Found>
  void pair_up(Run lefts, Run rights, Found& found) const {
    Ones ones;
    for (const PartialPath* left = lefts.begin; left != lefts.end; ++left)
      for (const PartialPath* right = rights.begin; right != rights.end && left->weight + right->weight <= max_weight_;
           ++right) {
        ones.clear();
        backward_.append_ones(left->link, ones);
        forward_.append_ones(right->link, ones);
        if (!ones.empty()) found(ones);
      }
  }

  // The nodes of this share that lie on a path within the weight.
  template <class Visit>
  void for_each_node(const Share& share, Visit&& visit) {
    for (uint32_t start : share.starts) {
      to_start_.prepare(start, split_);
      to_end_.prepare(start, std::max(max_weight_ - split_ - 1, 0));
      for (uint32_t t = 1; t <= trellis_.steps; ++t) {
        const uint32_t states = t % trellis_.inputs ? trellis_.width : trellis_.states;
        for (uint32_t state = 0; state < states; ++state) {
          if (to_start_.least(trellis_.steps - t, state) + to_end_.least(t, state) > max_weight_) continue;
          if (!share.owns(uint64_t(t) + state)) continue;
          visit(t, state);
        }
        progress_.tick(states);
        progress_.done += 1.0 / (double(share.starts.size()) * trellis_.steps);
      }
    }
  }

  // The partial paths on both sides of the node after t steps.
  void gather(uint32_t t, uint32_t state, bool traced) {
    lefts_.clear();
    rights_.clear();
    backward_.trace(traced);
    forward_.trace(traced);
    const uint32_t depth = trellis_.steps - t;
    const DirectedStep& step = to_start_.step(depth);
    for (uint32_t i = 0; i < step.degree; ++i) {
      const Edge edge = step.edge(state, i);
      const int weight = step.weight(edge);
      // The last node also takes the paths whose weight never exceeds the split.
      const int least_weight = t == trellis_.steps ? 0 : split_ + 1 - weight;
      const int most_weight = std::min(split_, max_weight_ - to_end_.least(t, state) - weight);
      if (least_weight > most_weight) continue;
      const uint32_t link =
          edge.bit ? backward_.with_one(PartialPathSearch::kNoLink, step.position) : PartialPathSearch::kNoLink;
      const PartialPath prefix{checks_.after(0, step.position, edge.bit), weight, link};
      backward_.extend(depth + 1, edge.state, prefix, least_weight, most_weight, lefts_);
    }
    int least_left = kNever;
    for (const PartialPath& left : lefts_) least_left = std::min(least_left, left.weight);
    forward_.extend(t, state, {0, 0, PartialPathSearch::kNoLink}, 0, max_weight_ - least_left, rights_);
  }

  // Each side filters the other while that pays. The few partial paths that are left are sorted and merged.
  template <class Meet>
  void match(Meet&& meet) {
    for (size_t before = SIZE_MAX; !lefts_.empty() && lefts_.size() + rights_.size() < before / 2;) {
      before = lefts_.size() + rights_.size();
      filter(rights_, lefts_);
      filter(lefts_, rights_);
      progress_.tick(4 * before);
    }
    if (lefts_.empty()) return;
    const auto in_order = [](const PartialPath& a, const PartialPath& b) {
      return a.syndrome != b.syndrome ? a.syndrome < b.syndrome : a.weight < b.weight;
    };
    std::sort(lefts_.begin(), lefts_.end(), in_order);
    std::sort(rights_.begin(), rights_.end(), in_order);
    Run rights = first_run(rights_.data(), rights_);
    for (Run lefts = first_run(lefts_.data(), lefts_); lefts.begin != lefts.end; lefts = first_run(lefts.end, lefts_)) {
      while (rights.begin != rights.end && rights.begin->syndrome < lefts.begin->syndrome)
        rights = first_run(rights.end, rights_);
      if (rights.begin != rights.end && rights.begin->syndrome == lefts.begin->syndrome) meet(lefts, rights);
    }
  }

  void filter(std::vector<PartialPath>& paths, const std::vector<PartialPath>& partners) {
    filter_.reseed();
    filter_.hold(partners);
    filter_.filter(paths);
  }

  static Run first_run(const PartialPath* from, const std::vector<PartialPath>& paths) {
    const PartialPath* end = paths.data() + paths.size();
    return {from, std::find_if(from, end, [&](const PartialPath& path) { return path.syndrome != from->syndrome; })};
  }

  const BitTrellis& trellis_;
  const Checks& checks_;
  const int max_weight_;
  const int split_;
  Progress& progress_;
  DirectedTrellis to_start_;
  DirectedTrellis to_end_;
  PartialPathSearch backward_;
  PartialPathSearch forward_;
  std::vector<PartialPath> lefts_;
  std::vector<PartialPath> rights_;
  SyndromeFilter filter_;
};

}  // namespace gpudec::analysis
