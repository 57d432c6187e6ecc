// Random codewords of a given weight by a meet-in-the-middle search, in time that grows as 2^(m/2).
//
// Every path has one middle branch, on which it reaches half its weight. The paths that share a middle branch, and the
// weights on both sides of it, form a cell: any of its forward partial paths (left) goes with any of its backward ones
// (right). Such a pair is a codeword if the syndromes match. Every pair of a cell is tried with the same probability,
// which makes the share of matches an unbiased count. The plain twin is `draw_evenly`.
#pragma once

#include <cmath>

#include "analysis/checks.hpp"
#include "analysis/sampling/draws.hpp"
#include "analysis/sampling/path_counts.hpp"

namespace gpudec::analysis {

class WordSampler {
 public:
  WordSampler(const BitTrellis& trellis, const Checks& checks, Progress& progress)
      : trellis_(trellis),
        checks_(checks),
        progress_(progress),
        from_start_(trellis, progress),
        to_end_(trellis, progress) {
    for (uint32_t rail = 0; rail < trellis.inputs; ++rail) {
      const BitStep& step = trellis.step[rail];
      auto& into = entries_.emplace_back(trellis.width);
      for (uint32_t state = 0; state < step.states; ++state)
        for (uint32_t bit = 0; bit < 2; ++bit) into[step.branch(state, bit).next].push_back({state, bit});
    }
  }

  // Comes before `draw`.
  void prepare(uint32_t start, uint32_t max_weight) {
    if (start == start_ && max_weight < counted_weights_) return;
    start_ = start;
    counted_weights_ = 0;  // in case it is interrupted
    to_end_.count_to_end(start, max_weight);
    if (checks_.degree > 0) from_start_.count_from_start(start, max_weight / 2);
    counted_weights_ = max_weight + 1;
  }

  // Tries about `pairs` paths of this weight in each of `cells` cells, marks one that is a codeword in `ones`, and
  // returns the share of codewords among them. For any f, the mean of share · f(word) is Σ f over the codewords,
  // divided by all the paths.
  double draw(uint32_t weight, uint32_t cells, double pairs, Draws& draws, uint8_t* ones) {
    if (checks_.degree == 0) {
      draw_path(weight, draws);
      encode(inputs_, ones);
      return 1;
    }
    const double most = kLopsided * std::sqrt(pairs);
    double shares = 0;
    for (uint32_t i = 0; i < cells; ++i) {
      const Cell cell = draw_path(weight, draws);
      const double wanted = std::max(std::sqrt(pairs), std::min(pairs / rights(cell), most));
      const double left_count = std::min(lefts(cell), std::ceil(wanted));
      const double right_count = std::min(rights(cell), std::ceil(std::min(pairs / left_count, most)));
      const double share = 1 / (left_count * right_count);
      meet_in_cell(cell, left_count, right_count, draws, [&](PartialPath left, PartialPath right) {
        shares += share;
        if (draws.uniform() * shares < share) set_inputs(cell, left, right);  // reservoir sampling
      });
    }
    if (shares > 0) encode(chosen_, ones);
    return shares / cells;
  }

  // Draws paths until one is a codeword, so all are equally likely. The start state must have one of this weight.
  void draw_evenly(uint32_t weight, Draws& draws, uint8_t* ones) {
    uint64_t syndrome = 0;
    do {
      draw_path(weight, draws);
      syndrome = 0;
      for (uint32_t t = 0; t < trellis_.steps; ++t) syndrome ^= checks_.columns[t] * inputs_[t];
    } while (syndrome != 0);
    encode(inputs_, ones);
  }

 private:
  static constexpr double kLopsided = 4;  // how far one side may grow for a small other; it affects only speed
  static constexpr uint32_t kNoLink = ~uint32_t(0);

  // The middle branch leaves `state` at `step`. If half the weight is in the tail, `step` is the trellis's end.
  struct Cell {
    uint32_t step;
    uint32_t state;
    uint32_t bit;
    uint32_t next;
    int weight;
    int left_weight;
    int right_weight;
  };

  // The input ones of all partial paths form a tree.
  struct Link {
    uint32_t position;
    uint32_t earlier;
  };

  struct PartialPath {
    uint64_t syndrome = 0;
    uint32_t link = kNoLink;
  };

  // `quota` partial paths are to be chosen among those that go on from here.
  struct Prefix {
    uint32_t step;
    uint32_t state;
    int weight;  // still to gather
    double quota;
    PartialPath path;
  };

  struct Entry {
    uint32_t state;
    uint32_t bit;
  };

  static int half_of(int weight) { return (weight + 1) / 2; }
  bool in_tail(const Cell& cell) const { return cell.step == trellis_.steps; }
  double lefts(const Cell& cell) const { return from_start_.at(cell.step, cell.state)[cell.left_weight]; }
  double rights(const Cell& cell) const {
    return in_tail(cell) ? 1 : to_end_.at(cell.step + 1, cell.next)[cell.right_weight];
  }

  // Puts one of the paths of this weight into `inputs_`, all being equally likely, and returns its cell.
  Cell draw_path(int weight, Draws& draws) {
    inputs_.assign(trellis_.steps, 0);
    Cell cell{};
    uint32_t state = start_;
    int passed = 0;
    for (uint32_t t = 0; t < trellis_.steps; ++t) {
      const double place = draws.uniform() * to_end_.at(t, state)[weight - passed];
      if (state == 0 && (t = departure(t, weight - passed, place)) == trellis_.steps) break;
      const BitStep& step = trellis_.step[t];
      const BitBranch one = step.branch(state, 1);
      const uint32_t bit = state == 0 || place < to_end_.at(t + 1, one.next)[weight - passed - step.weight(one)];
      const BitBranch branch = step.branch(state, bit);
      const int after = passed + step.weight(branch);
      if (passed < half_of(weight)) cell = {t, state, bit, branch.next, weight, passed, weight - after};
      inputs_[t] = uint8_t(bit);
      state = branch.next;
      passed = after;
    }
    progress_.tick(trellis_.steps);
    return passed < half_of(weight) ? Cell{trellis_.steps, state, 0, 0, weight, passed, 0} : cell;
  }

  // The step from `t` on at which the path at `place` leaves state 0, or the end if it stays. The paths that are still
  // there get fewer with each step, so a bisection skips the long idle stretches of a long frame.
  uint32_t departure(uint32_t t, int weight, double place) const {
    uint32_t last = trellis_.steps;
    while (t < last) {
      const uint32_t middle = (t + last) / 2;
      if (to_end_.at(middle + 1, 0)[weight] > place) t = middle + 1;
      else last = middle;
    }
    return t;
  }

  // Calls `match` with each pair of the chosen partial paths that is a codeword.
  template <class Match>
  void meet_in_cell(const Cell& cell, double left_count, double right_count, Draws& draws, Match&& match) {
    links_.clear();
    lefts_.clear();
    size_t buckets = 2;
    while (double(buckets) < 2 * left_count) buckets *= 2;
    first_in_bucket_.assign(buckets, kNoLink);
    next_in_bucket_.clear();
    const auto bucket = [&](PartialPath path) -> uint32_t& {
      constexpr uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
      return first_in_bucket_[(path.syndrome * kGoldenRatio >> 32) & (buckets - 1)];
    };
    grow<false>({cell.step, cell.state, cell.left_weight, left_count, {}}, draws, [&](PartialPath left) {
      next_in_bucket_.push_back(std::exchange(bucket(left), uint32_t(lefts_.size())));
      lefts_.push_back(left);
    });
    const auto meet = [&](PartialPath right) {
      for (uint32_t i = bucket(right); i != kNoLink; i = next_in_bucket_[i])
        if (lefts_[i].syndrome == right.syndrome) match(lefts_[i], right);
    };
    if (in_tail(cell)) return meet({});
    const PartialPath middle{checks_.after(0, cell.step, cell.bit), kNoLink};
    grow<true>({cell.step + 1, cell.next, cell.right_weight, right_count, middle}, draws, meet);
  }

  // Chooses distinct partial paths, each with the same probability: a quota is dealt to the branches in proportion to
  // their counts, and rounded at random.
  template <bool kRightwards, class Visit>
  void grow(Prefix root, Draws& draws, Visit&& visit) {
    const PathCounts& counts = kRightwards ? to_end_ : from_start_;
    const uint32_t last = kRightwards ? trellis_.steps : 0;
    prefixes_.assign(1, root);
    while (!prefixes_.empty()) {
      const Prefix prefix = prefixes_.back();
      prefixes_.pop_back();
      if (prefix.quota == 1 || prefix.step == last) {
        visit(finished<kRightwards>(prefix, draws));
        continue;
      }
      const double all = counts.at(prefix.step, prefix.state)[prefix.weight];
      const uint32_t t = kRightwards ? prefix.step : prefix.step - 1;
      const uint32_t onward = kRightwards ? prefix.step + 1 : t;
      const BitStep& step = trellis_.step[t];
      const double rounding = prefix.quota < all ? draws.uniform() : 0;
      double passed = 0;
      double dealt = 0;
      const auto deal = [&](uint32_t state, uint32_t bit, BitBranch branch) {
        const int weight = prefix.weight - step.weight(branch);
        const double count = counts.at(onward, state)[weight];
        if (count == 0) return;
        passed += count;
        double due = passed;
        if (prefix.quota < all) due = std::min(double(int64_t(prefix.quota * (passed / all) + rounding)), prefix.quota);
        if (due > dealt) prefixes_.push_back({onward, state, weight, due - dealt, extended(prefix.path, t, bit)});
        dealt = due;
      };
      if constexpr (kRightwards) {
        for (uint32_t bit = 0; bit < 2; ++bit) {
          const BitBranch branch = step.branch(prefix.state, bit);
          deal(branch.next, bit, branch);
        }
      } else {
        for (Entry entry : entries_[t - step.stage * trellis_.inputs][prefix.state])
          deal(entry.state, entry.bit, step.branch(entry.state, entry.bit));
      }
      progress_.tick(16);
    }
  }

  // One of the partial paths that go on from a prefix. Most of their steps are walked here, alone.
  template <bool kRightwards>
  PartialPath finished(Prefix prefix, Draws& draws) {
    const PathCounts& counts = kRightwards ? to_end_ : from_start_;
    const uint32_t last = kRightwards ? trellis_.steps : 0;
    const uint32_t first = prefix.step;
    double all = counts.at(prefix.step, prefix.state)[prefix.weight];
    while (prefix.step != last && !(all == 1 && prefix.weight == 0 && prefix.state == 0 && start_ == 0)) {
      const uint32_t t = kRightwards ? prefix.step : prefix.step - 1;
      const uint32_t onward = kRightwards ? prefix.step + 1 : t;
      const BitStep& step = trellis_.step[t];
      double place = all == 1 ? 0 : draws.uniform() * all;
      Entry taken{};
      int taken_weight = 0;
      // The last branch that has a partial path stands in if rounding leaves `place` past all of them.
      const auto takes = [&](uint32_t state, uint32_t bit, BitBranch branch) {
        const int weight = prefix.weight - step.weight(branch);
        const double count = counts.at(onward, state)[weight];
        if (count == 0) return false;
        taken = {state, bit};
        taken_weight = weight;
        all = count;
        place -= count;
        return place < 0;
      };
      if constexpr (kRightwards) {
        for (uint32_t bit = 0; bit < 2; ++bit)
          if (takes(step.branch(prefix.state, bit).next, bit, step.branch(prefix.state, bit))) break;
      } else {
        for (Entry entry : entries_[t - step.stage * trellis_.inputs][prefix.state])
          if (takes(entry.state, entry.bit, step.branch(entry.state, entry.bit))) break;
      }
      prefix = {onward, taken.state, taken_weight, 1, extended(prefix.path, t, taken.bit)};
    }
    progress_.tick(16 * (kRightwards ? prefix.step - first : first - prefix.step));
    return prefix.path;
  }

  PartialPath extended(PartialPath path, uint32_t t, uint32_t bit) {
    if (!bit) return path;
    links_.push_back({t, path.link});
    return {path.syndrome ^ checks_.columns[t], uint32_t(links_.size() - 1)};
  }

  void set_inputs(const Cell& cell, PartialPath left, PartialPath right) {
    chosen_.assign(trellis_.steps, 0);
    if (!in_tail(cell)) chosen_[cell.step] = uint8_t(cell.bit);
    for (PartialPath path : {left, right})
      for (uint32_t i = path.link; i != kNoLink; i = links_[i].earlier) chosen_[links_[i].position] = 1;
  }

  void encode(const std::vector<uint8_t>& inputs, uint8_t* ones) {
    const auto mark = [&](uint32_t position) { ones[position] = 1; };
    uint32_t state = start_;
    for (uint32_t t = 0; t < trellis_.steps; ++t) {
      const BitBranch branch = trellis_.step[t].branch(state, inputs[t]);
      trellis_.for_each_one(trellis_.step[t].stage, branch.outputs, mark);
      state = branch.next;
    }
    trellis_.for_each_tail_one(state, mark);
  }

  const BitTrellis& trellis_;
  const Checks& checks_;
  Progress& progress_;
  std::vector<std::vector<std::vector<Entry>>> entries_;  // [step within the stage][state]: the branches into it
  uint32_t start_ = 0;
  uint32_t counted_weights_ = 0;
  PathCounts from_start_;
  PathCounts to_end_;
  std::vector<Prefix> prefixes_;
  std::vector<Link> links_;
  std::vector<PartialPath> lefts_;
  std::vector<uint32_t> first_in_bucket_;
  std::vector<uint32_t> next_in_bucket_;
  std::vector<uint8_t> inputs_;
  std::vector<uint8_t> chosen_;  // the inputs of the codeword
};

}  // namespace gpudec::analysis
