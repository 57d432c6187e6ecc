// The light codewords of a code with a CRC of any degree, by meeting in the middle of their weight.
//
// A path has one node at which its weight so far first exceeds `split`. At each node, the halves that lead there and
// those that go on are listed apart, and a codeword is a pair with equal syndromes. The work grows as the square root
// of the number of paths, and the memory holds the halves of one node.
#pragma once

#include "analysis/share.hpp"
#include "analysis/spectra/halves.hpp"

namespace gpudec::analysis {

class Join {
 public:
  Join(const BitTrellis& trellis, const Checks& checks, int max_weight, int split, Progress& progress)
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
  // Halves with one syndrome, by rising weight.
  struct Run {
    const Half* begin;
    const Half* end;
  };

  // A set of syndromes that may err towards "yes".
  class SyndromeFilter {
   public:
    void hold(const std::vector<Half>& halves) {
      int bits = kLeastBits;
      while ((size_t(1) << bits) < kSlotsPerHalf * halves.size()) ++bits;
      dropped_bits_ = kWordBits - bits;
      words_.assign((size_t(1) << bits) / kWordBits, 0);
      for (const Half& half : halves) words_[slot(half) / kWordBits] |= uint64_t(1) << slot(half) % kWordBits;
    }

    void sift(std::vector<Half>& halves) const {
      size_t kept = 0;
      for (const Half half : halves) {
        halves[kept] = half;
        kept += words_[slot(half) / kWordBits] >> slot(half) % kWordBits & 1;
      }
      halves.resize(kept);
    }

    // Another hash, which errs on other syndromes.
    void reseed() { multiplier_ *= kScatter; }

   private:
    static constexpr int kWordBits = 64;
    static constexpr int kLeastBits = 8;
    static constexpr size_t kSlotsPerHalf = 8;
    static constexpr uint64_t kScatter = 0x9E3779B97F4A7C15;

    size_t slot(const Half& half) const { return half.syndrome * multiplier_ >> dropped_bits_; }

    uint64_t multiplier_ = kScatter;
    int dropped_bits_ = 0;
    std::vector<uint64_t> words_;
  };

  template <class Visit>
  static void for_each_weight(Run run, Visit&& visit) {
    while (run.begin != run.end) {
      const int weight = run.begin->weight;
      const Half* heavier =
          std::partition_point(run.begin, run.end, [&](const Half& half) { return half.weight == weight; });
      visit(weight, uint64_t(heavier - run.begin));
      run.begin = heavier;
    }
  }

  template <class Found>
  void pair_up(Run lefts, Run rights, Found& found) const {
    Ones ones;
    for (const Half* left = lefts.begin; left != lefts.end; ++left)
      for (const Half* right = rights.begin; right != rights.end && left->weight + right->weight <= max_weight_;
           ++right) {
        ones.clear();
        backward_.append_ones(left->trail, ones);
        forward_.append_ones(right->trail, ones);
        if (!ones.empty()) found(ones);
      }
  }

  // The nodes of this share that lie on a light path.
  template <class Visit>
  void for_each_node(const Share& share, Visit&& visit) {
    for (uint32_t start : share.starts) {
      to_start_.aim(start, split_);
      to_end_.aim(start, std::max(max_weight_ - split_ - 1, 0));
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

  // The halves on both sides of the node after t steps.
  void gather(uint32_t t, uint32_t state, bool traced) {
    lefts_.clear();
    rights_.clear();
    backward_.trace(traced);
    forward_.trace(traced);
    const uint32_t depth = trellis_.steps - t;
    const Hop& hop = to_start_.hop(depth);
    for (uint32_t i = 0; i < hop.fan; ++i) {
      const Edge edge = hop.edge(state, i);
      const int weight = hop.weight(edge);
      // The last node also takes the paths whose weight never exceeds the split.
      const int lightest = t == trellis_.steps ? 0 : split_ + 1 - weight;
      const int heaviest = std::min(split_, max_weight_ - to_end_.least(t, state) - weight);
      if (lightest > heaviest) continue;
      const uint32_t trail = edge.bit ? backward_.with_one(Halves::kEmptyTrail, hop.position) : Halves::kEmptyTrail;
      const Half stem{checks_.after(0, hop.position, edge.bit), weight, trail};
      backward_.grow(depth + 1, edge.state, stem, lightest, heaviest, lefts_);
    }
    int lightest_left = kNever;
    for (const Half& left : lefts_) lightest_left = std::min(lightest_left, left.weight);
    forward_.grow(t, state, {0, 0, Halves::kEmptyTrail}, 0, max_weight_ - lightest_left, rights_);
  }

  // Each side sifts the other while that pays. The few halves that are left are sorted and merged.
  template <class Meet>
  void match(Meet&& meet) {
    for (size_t before = SIZE_MAX; !lefts_.empty() && lefts_.size() + rights_.size() < before / 2;) {
      before = lefts_.size() + rights_.size();
      sift(rights_, lefts_);
      sift(lefts_, rights_);
      progress_.tick(4 * before);
    }
    if (lefts_.empty()) return;
    const auto in_order = [](const Half& a, const Half& b) {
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

  void sift(std::vector<Half>& halves, const std::vector<Half>& partners) {
    filter_.reseed();
    filter_.hold(partners);
    filter_.sift(halves);
  }

  static Run first_run(const Half* from, const std::vector<Half>& halves) {
    const Half* end = halves.data() + halves.size();
    return {from, std::find_if(from, end, [&](const Half& half) { return half.syndrome != from->syndrome; })};
  }

  const BitTrellis& trellis_;
  const Checks& checks_;
  const int max_weight_;
  const int split_;
  Progress& progress_;
  OneWayTrellis to_start_;
  OneWayTrellis to_end_;
  Halves backward_;
  Halves forward_;
  std::vector<Half> lefts_;
  std::vector<Half> rights_;
  SyndromeFilter filter_;
};

}  // namespace gpudec::analysis
