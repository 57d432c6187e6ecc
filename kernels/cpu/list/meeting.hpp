// Walks the early halves that a batch of late ones has room for, and pairs the two, one middle node at a time.
// The nodes do not depend on each other, so a large batch is shared with any threads that are idle.
#pragma once

#include <deque>
#include <future>

#include "cpu/busy_thread.hpp"
#include "cpu/list/frame_paths.hpp"
#include "cpu/list/pairing.hpp"

namespace gpudec {

inline StoredHalf as_early(const HalfPath& half) { return {half.cost, half.syndrome, 0, 0, 0, uint16_t(half.edge)}; }

template <class Metric>
class Meeting {
 public:
  Meeting(const DecoderTables& tables, FramePaths<Metric>& paths)
      : tables_(tables), paths_(paths), own_(tables, paths) {}

  Pairing& pairing() { return own_.pairing; }

  void configure(size_t memory, int threads) {
    batch_size_ = std::max<size_t>(memory / kBytesPerHalf, 1);
    threads_ = threads;
  }

  // The round that the pairing has begun: pairs all halves up to its limit, in batches. False if it gave up.
  bool run(int64_t patience) {
    Cost limit = own_.pairing.limit();
    paths_.begin_round(limit, patience);
    late_.clear();
    met_.clear();
    met_early_.clear();
    batches_ = 0;
    has_all_halves_ = true;
    const auto pair_batch = [&] {
      const bool is_done = pair({late_.begin(), late_.end()});
      late_.clear();
      limit = own_.pairing.limit();
      return is_done;
    };
    const auto store = [&](uint32_t end, const HalfPath& half) {
      late_.push({half.cost, half.syndrome, uint32_t(late_.size()), half.edge, uint16_t(paths_.middle_state(half)),
                  uint16_t(end)});
      return late_.size() < batch_size_ || pair_batch();
    };
    return paths_.for_each_late_half(limit, store, pair_batch);
  }

  // A round up to a lower limit than the last, which was completed. A small one still has its halves.
  void run_lower() {
    if (!has_all_halves_) {
      run(FramePaths<Metric>::kEndless);
      return;
    }
    own_.pairing.begin_batch(batch_halves_);
    const StoredHalf* early = met_early_.data();
    for (const Met& met : met_) {
      pair_by_start(own_, met.late, {early, early + met.early_halves});
      early += met.early_halves;
    }
    own_.pairing.end_batch();
  }

  void release() {
    late_.release();
    by_middle_.release();
    own_.early.release();
    own_.by_start.release();
    own_.pairing.release();
  }

 private:
  static constexpr size_t kWorthSharing = 1 << 15;
  static constexpr size_t kBytesPerHalf = 256;  // in all the buffers together, if each side has a full batch

  static constexpr size_t kMostKept = 1 << 14;

  // The halves that met at one middle node.
  struct Met {
    Halves late;
    size_t early_halves;
  };

  // What one thread needs.
  struct Desk {
    Desk(const DecoderTables& tables, const FramePaths<Metric>& paths)
        : walker(paths.new_early_walker()), has_partner(tables.states()) {}

    HalfWalker<Metric> walker;
    Pairing pairing;
    Scratch<StoredHalf> early;
    HalfSorter by_start;
    std::vector<uint8_t> has_partner;  // [start state]: among the late halves of the moment
    int64_t work = 0;
  };

  // Ends the other threads' work, however the scope is left.
  struct Stopper {
    std::atomic<bool>& is_stopped;
    ~Stopper() { is_stopped = true; }
  };

  // Each thread holds at most a batch of early halves at a time.
  bool pair(Halves late) {
    batch_halves_ = late.size();
    has_all_halves_ = ++batches_ == 1 && late.size() < kMostKept;
    own_.pairing.begin_batch(late.size());
    const size_t middles = paths_.trellises().subtrellis().middle_states.size();
    by_middle_.sort(late, middles, [](const StoredHalf& half) { return half.middle; });
    next_node_ = 0;
    const int idle = late.size() < kWorthSharing ? 0 : threads_ - BusyThread::count();
    if (!(idle > 0 ? share(late.size(), idle) : take_own_nodes())) return false;
    own_.pairing.end_batch();
    return true;
  }

  bool take_own_nodes() {
    return take_nodes(own_, [&] { return paths_.goes_on(); });
  }

  bool share(size_t late_halves, int helpers) {
    std::atomic<bool> is_stopped{false};
    std::deque<Desk> desks;
    std::vector<std::future<bool>> tasks;  // each waits for its thread when it goes
    const Stopper stopper{is_stopped};
    const int64_t patience = paths_.patience();
    for (int i = 0; i < helpers; i++) {
      Desk* const desk = &desks.emplace_back(tables_, paths_);
      desk->pairing.begin_like(own_.pairing);
      desk->pairing.begin_batch(late_halves);
      tasks.push_back(std::async(std::launch::async, [this, desk, patience, &is_stopped] {
        const BusyThread busy;
        return take_nodes(*desk,
                          [&] { return ++desk->work < patience && !is_stopped.load(std::memory_order_relaxed); });
      }));
    }
    if (!take_own_nodes()) return false;
    for (int i = 0; i < helpers; i++) {
      while (tasks[i].wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) paths_.add_work(0);
      if (!tasks[i].get() || !paths_.add_work(desks[i].work)) return false;
      own_.pairing.absorb(desks[i].pairing);
    }
    return true;
  }

  template <class GoesOn>
  bool take_nodes(Desk& desk, GoesOn goes_on) {
    const Scratch<uint32_t>& nodes = by_middle_.keys();
    for (size_t i = next_node_++; i < nodes.size(); i = next_node_++) {
      if (!pair_at_one_node(desk, by_middle_.group(nodes.data()[i]), goes_on)) return false;
    }
    return true;
  }

  template <class GoesOn>
  bool pair_at_one_node(Desk& desk, Halves late, GoesOn& goes_on) {
    const uint16_t start_mask = CodewordTest::mask_if(paths_.is_biting_only());
    Cost most_room = -1;
    for (const StoredHalf& half : late) {
      desk.has_partner[half.outer_state & start_mask] = true;
      most_room = std::max(most_room, desk.pairing.limit() - half.cost);
    }
    const auto store = [&](const HalfPath& half) {
      desk.early.push_if(desk.has_partner[half.edge & start_mask], as_early(half));
      if (desk.early.size() == batch_size_) pair_early_halves(desk, late);
      return goes_on();
    };
    const uint32_t top = paths_.trellises().subtrellis().first_middle + late.first->middle;
    const bool is_done = most_room < 0 || desk.walker.walk(top, most_room, store);
    pair_early_halves(desk, late);
    for (const StoredHalf& half : late) desk.has_partner[half.outer_state & start_mask] = false;
    return is_done;
  }

  void pair_early_halves(Desk& desk, Halves late) {
    const Halves early{desk.early.begin(), desk.early.end()};
    desk.early.clear();
    if (early.size() == 0) return;
    if (has_all_halves_) keep(late, early);
    pair_by_start(desk, late, early);
  }

  void keep(Halves late, Halves early) {
    static_assert(kMostKept <= kWorthSharing, "only one thread may get here");
    has_all_halves_ = met_early_.size() + early.size() < kMostKept;
    if (!has_all_halves_) return;
    met_.push({late, early.size()});
    std::copy(early.begin(), early.end(), met_early_.extend(early.size()));
  }

  void pair_by_start(Desk& desk, Halves late, Halves early) const {
    if (!paths_.is_biting_only() || late.first->outer_state == late.last[-1].outer_state) {
      return desk.pairing.pair(late, early);
    }
    desk.by_start.sort(early, tables_.states(), [](const StoredHalf& half) { return half.outer_state; });
    for (const StoredHalf* first = late.first; first != late.last;) {
      const uint16_t end = first->outer_state;
      const auto* last = std::find_if(first, late.last, [&](const StoredHalf& one) { return one.outer_state != end; });
      if (const Halves partners = desk.by_start.group(end); partners.size()) desk.pairing.pair({first, last}, partners);
      first = last;
    }
  }

  const DecoderTables& tables_;
  FramePaths<Metric>& paths_;
  Desk own_;
  HalfSorter by_middle_;
  std::atomic<size_t> next_node_{0};
  Scratch<StoredHalf> late_;
  Scratch<Met> met_;
  Scratch<StoredHalf> met_early_;
  bool has_all_halves_ = false;  // of the last round, in `met_`
  size_t batches_ = 0;           // in that round
  size_t batch_halves_ = 0;      // the late ones of its last batch
  size_t batch_size_ = 0;
  int threads_ = 1;
};

}  // namespace gpudec
