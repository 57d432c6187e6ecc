// Finds the first path of a frame's list that passes a test, and its rank, without putting the paths in order.
#pragma once

#include "cpu/list/cost_limits.hpp"
#include "cpu/list/frame_paths.hpp"
#include "cpu/list/pairing.hpp"

namespace gpudec {

template <class Metric>
class FirstCodeword {
 public:
  FirstCodeword(const DecoderTables& tables, FramePaths<Metric>& paths)
      : tables_(tables), paths_(paths), has_partner_(tables.states()), words_(tables.code.words() + 1) {}

  Bits inputs() const { return {words_.data(), 1}; }

  // The rank of the first path that passes, if it is at most `max_list`. `inputs()` are then those of that path.
  std::optional<int64_t> find(const CodewordTest& test, int64_t max_list, std::optional<Cost> guess, size_t memory) {
    test_ = test;
    max_list_ = max_list;
    batch_size_ = std::max<size_t>(memory / kBytesPerHalf, 1);
    const std::optional<int64_t> rank = search(guess);
    release();
    return rank;
  }

 private:
  static constexpr int64_t kEndless = FramePaths<Metric>::kEndless;
  static constexpr size_t kBytesPerHalf = 256;  // in all the buffers together, if each side has a full batch

  std::optional<int64_t> search(std::optional<Cost> guess) {
    // The longer a list may be, the further its codeword may lie. A guess far beyond that is not the decision.
    const double bits = usual_list_bits();
    const double reach = (2 + bits) / 4 * paths_.usual_cost();
    if (guess && *guess <= reach) {
      if (meet(*guess, int64_t(64 + 8 * std::exp2(0.7 * bits))) && pairing_.has_codeword()) return conclude(*guess);
      guess = std::min(*guess, pairing_.ceiling().value_or(*guess));
    }
    CostLimits limits(Cost(std::min(reach / 4, 0.7 * paths_.usual_cost())));
    if (guess) limits.cap(*guess);
    for (int64_t counted = 0; counted < max_list_ && !limits.is_exhausted();) {
      const Cost limit = limits.limit();
      if (limits.is_at_wall()) {
        if (walk_ties(limit, counted)) return counted;
      } else if (!meet(limit, limits.patience())) {
        limits.round_failed();
        if (pairing_.ceiling()) limits.cap(*pairing_.ceiling());
        continue;
      } else if (pairing_.has_codeword()) {
        return conclude(limit);
      } else {
        counted = pairing_.count();
      }
      limits.round_done(paths_.work());
      if (pairing_.ceiling() > limit) limits.cap(*pairing_.ceiling());
    }
    return std::nullopt;
  }

  // The binary logarithm of the length of a list in pure noise.
  double usual_list_bits() const {
    const int state_bits = test_.state_mask && !paths_.is_biting_only() ? tables_.code.memory : 0;
    const int check_bits = test_.syndrome_mask ? tables_.code.crc_degree : 0;
    return std::min<double>(check_bits + state_bits, std::log2(double(max_list_)));
  }

  static StoredHalf as_early(const HalfPath& half) { return {half.cost, half.syndrome, 0, 0, 0, uint16_t(half.edge)}; }

  // One round: pairs all halves up to `limit`, in batches. False if it gave up.
  bool meet(Cost limit, int64_t patience) {
    paths_.begin_round(limit, patience);
    pairing_.begin(test_, limit);
    late_.clear();
    Cost lowered = limit;
    const auto pair_batch = [&] {
      const bool is_done = pair_late_halves();
      lowered = pairing_.limit();
      return is_done;
    };
    const auto store = [&](uint32_t end, const HalfPath& half) {
      late_.push({half.cost, half.syndrome, uint32_t(late_.size()), half.edge, uint16_t(paths_.middle_state(half)),
                  uint16_t(end)});
      return late_.size() < batch_size_ || pair_batch();
    };
    return paths_.for_each_late_half(lowered, store, pair_batch);
  }

  bool pair_late_halves() {
    pairing_.begin_batch(late_.size());
    const size_t middles = paths_.trellises().subtrellis().middle_states.size();
    by_middle_.sort({late_.begin(), late_.end()}, middles, [](const StoredHalf& half) { return half.middle; });
    late_.clear();
    for (const uint32_t key : by_middle_.keys()) {
      if (!pair_at_one_node(by_middle_.group(key))) return false;
    }
    pairing_.end_batch();
    return true;
  }

  // Walks the early halves that some of these late halves have room for. All meet in one node of one trellis.
  bool pair_at_one_node(Halves late) {
    const uint16_t start_mask = CodewordTest::mask_if(paths_.is_biting_only());
    Cost most_room = -1;
    for (const StoredHalf& half : late) {
      has_partner_[half.outer_state & start_mask] = true;
      most_room = std::max(most_room, pairing_.limit() - half.cost);
    }
    const auto store = [&](const HalfPath& half) {
      early_.push_if(has_partner_[half.edge & start_mask], as_early(half));
      if (early_.size() == batch_size_) pair_early_halves(late);
      return true;
    };
    const bool is_done = most_room < 0 || paths_.for_each_early_half(late.first->middle, most_room, store);
    pair_early_halves(late);
    for (const StoredHalf& half : late) has_partner_[half.outer_state & start_mask] = false;
    return is_done;
  }

  void pair_early_halves(Halves late) {
    const Halves early{early_.begin(), early_.end()};
    early_.clear();
    if (early.size() == 0) return;
    if (!paths_.is_biting_only() || late.first->outer_state == late.last[-1].outer_state) {
      return pairing_.pair(late, early);
    }
    by_start_.sort(early, tables_.states(), [](const StoredHalf& half) { return half.outer_state; });
    for (const StoredHalf* first = late.first; first != late.last;) {
      const uint16_t end = first->outer_state;
      const auto* last = std::find_if(first, late.last, [&](const StoredHalf& one) { return one.outer_state != end; });
      if (const Halves partners = by_start_.group(end); partners.size()) pairing_.pair({first, last}, partners);
      first = last;
    }
  }

  // After a round up to `limit` has found a codeword: counts the paths before it, and traces it.
  std::optional<int64_t> conclude(Cost limit) {
    if (pairing_.limit() < limit) meet(pairing_.limit(), kEndless);
    const Pair codeword = pairing_.codeword();
    int64_t rank = pairing_.count();
    if (rank >= max_list_) return std::nullopt;

    const StoredHalf& late = codeword.late;
    const auto trace = [&](const HalfPath& half) {
      if (half.cost < codeword.early.cost || !paths_.is_listed(half.edge, late.outer_state)) return true;
      rank++;
      if (!test_.passes(late, as_early(half))) return true;
      paths_.write_inputs(words_.data());
      return false;
    };
    paths_.allow(kEndless);
    paths_.for_each_late_half_into(late.outer_state, late.cost, codeword.cost(), [&](uint32_t, const HalfPath& half) {
      const bool is_it =
          half.cost == late.cost && half.syndrome == late.syndrome && paths_.middle_state(half) == late.middle_state;
      return !is_it || paths_.for_each_early_half(half.edge, codeword.early.cost, trace);
    });
    return rank <= max_list_ ? std::optional(rank) : std::nullopt;
  }

  // Takes the paths that cost exactly `cost` one by one, since they may be countless. True if it ends on a codeword.
  bool walk_ties(Cost cost, int64_t& rank) {
    bool is_found = false;
    paths_.begin_exact_round();
    paths_.for_each_path(cost, [&](Cost path_cost, uint64_t syndrome, bool bites) {
      if (path_cost < cost) return true;
      is_found = test_.passes(syndrome, bites);
      if (is_found) paths_.write_inputs(words_.data());
      return ++rank < max_list_ && !is_found;
    });
    return is_found;
  }

  void release() {
    late_.release();
    early_.release();
    by_middle_.release();
    by_start_.release();
    pairing_.release();
  }

  const DecoderTables& tables_;
  FramePaths<Metric>& paths_;
  CodewordTest test_{};
  int64_t max_list_ = 0;
  size_t batch_size_ = 0;
  Scratch<StoredHalf> late_;
  Scratch<StoredHalf> early_;
  HalfSorter by_middle_;
  HalfSorter by_start_;
  Pairing pairing_;
  std::vector<uint8_t> has_partner_;  // [start state]: among the late halves of the moment
  std::vector<uint32_t> words_;
};

}  // namespace gpudec
