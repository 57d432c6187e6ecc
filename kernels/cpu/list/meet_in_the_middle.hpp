// Meet-in-the-middle search. Every path is one backward and one forward partial path that share a middle node, and its
// metric and syndrome are their sums. So this takes a batch of backward paths, finds the forward ones that they have
// slack for, and pairs the two, one middle node at a time. The nodes are independent, so idle threads may share a large
// batch.
#pragma once

#include <deque>
#include <future>

#include "cpu/busy_thread.hpp"
#include "cpu/list/frame_paths.hpp"
#include "cpu/list/pairing.hpp"

namespace gpudec {

inline StoredPath as_forward(const PartialPath& partial) {
  return {partial.metric, partial.syndrome, 0, 0, 0, uint16_t(partial.edge)};
}

template <class Metric>
class MeetInTheMiddle {
 public:
  MeetInTheMiddle(const DecoderTables& tables, FramePaths<Metric>& paths)
      : tables_(tables), paths_(paths), own_(tables, paths) {}

  Pairing& pairing() { return own_.pairing; }

  void configure(size_t memory, int threads) {
    batch_size_ = std::max<size_t>(memory / kBytesPerPath, 1);
    threads_ = threads;
  }

  // The round that the pairing has begun: pairs all partial paths up to its limit, in batches. False if it gave up.
  bool run(int64_t work_budget) {
    PathMetric limit = own_.pairing.limit();
    paths_.begin_round(limit, work_budget);
    backward_.clear();
    met_.clear();
    met_forward_.clear();
    batches_ = 0;
    has_all_partials_ = true;
    const auto pair_batch = [&] {
      const bool is_done = pair({backward_.begin(), backward_.end()});
      backward_.clear();
      limit = own_.pairing.limit();
      return is_done;
    };
    const auto store = [&](uint32_t end, const PartialPath& partial) {
      backward_.push({partial.metric, partial.syndrome, uint32_t(backward_.size()), partial.edge,
                      uint16_t(paths_.middle_state(partial)), uint16_t(end)});
      return backward_.size() < batch_size_ || pair_batch();
    };
    return paths_.for_each_backward_path(limit, store, pair_batch);
  }

  // A round up to a lower limit than the last, which was completed. A small one still has its partial paths.
  void run_lower() {
    if (!has_all_partials_) {
      run(FramePaths<Metric>::kEndless);
      return;
    }
    own_.pairing.begin_batch(batch_paths_);
    const StoredPath* forward = met_forward_.data();
    for (const Met& met : met_) {
      pair_by_start(own_, met.backward, {forward, forward + met.forward_paths});
      forward += met.forward_paths;
    }
    own_.pairing.end_batch();
  }

  void release() {
    backward_.release();
    by_middle_.release();
    own_.forward.release();
    own_.by_start.release();
    own_.pairing.release();
  }

 private:
  static constexpr size_t kWorthSharing = 1 << 15;  // a judgement: about a millisecond, which repays starting threads
  static constexpr size_t kBytesPerPath = 256;      // in all the buffers together, if each side has a full batch

  static constexpr size_t kMostKept = 1 << 14;  // partial paths; with more, a lower round searches again

  // The partial paths that met at one middle node.
  struct Met {
    PartialPaths backward;
    size_t forward_paths;
  };

  // What one thread needs.
  struct ThreadScratch {
    ThreadScratch(const DecoderTables& tables, const FramePaths<Metric>& paths)
        : depth_first(paths.new_forward_search()), has_partner(tables.states()) {}

    DepthFirstSearch<Metric> depth_first;
    Pairing pairing;
    Scratch<StoredPath> forward;
    PathSorter by_start;
    std::vector<uint8_t> has_partner;  // [start state]: among the backward paths of the moment
    int64_t work = 0;
  };

  // Ends the other threads' work, however the scope is left.
  struct Stopper {
    std::atomic<bool>& is_stopped;
    ~Stopper() { is_stopped = true; }
  };

  // Each thread holds at most a batch of forward paths at a time.
  bool pair(PartialPaths backward) {
    batch_paths_ = backward.size();
    has_all_partials_ = ++batches_ == 1 && backward.size() < kMostKept;
    own_.pairing.begin_batch(backward.size());
    const size_t middles = paths_.trellises().subtrellis().middle_states.size();
    by_middle_.sort(backward, middles, [](const StoredPath& partial) { return partial.middle; });
    next_node_ = 0;
    const int idle = backward.size() < kWorthSharing ? 0 : threads_ - BusyThread::count();
    if (!(idle > 0 ? share(backward.size(), idle) : take_own_nodes())) return false;
    own_.pairing.end_batch();
    return true;
  }

  bool take_own_nodes() {
    return take_nodes(own_, [&] { return paths_.goes_on(); });
  }

  bool share(size_t backward_paths, int helpers) {
    std::atomic<bool> is_stopped{false};
    std::deque<ThreadScratch> scratches;
    std::vector<std::future<bool>> tasks;  // each waits for its thread when it goes
    const Stopper stopper{is_stopped};
    const int64_t work_budget = paths_.work_budget();
    for (int i = 0; i < helpers; i++) {
      ThreadScratch* const scratch = &scratches.emplace_back(tables_, paths_);
      scratch->pairing.begin_like(own_.pairing);
      scratch->pairing.begin_batch(backward_paths);
      tasks.push_back(std::async(std::launch::async, [this, scratch, work_budget, &is_stopped] {
        const BusyThread busy;
        return take_nodes(*scratch,
                          [&] { return ++scratch->work < work_budget && !is_stopped.load(std::memory_order_relaxed); });
      }));
    }
    if (!take_own_nodes()) return false;
    for (int i = 0; i < helpers; i++) {
      while (tasks[i].wait_for(std::chrono::milliseconds(20)) != std::future_status::ready) paths_.add_work(0);
      if (!tasks[i].get() || !paths_.add_work(scratches[i].work)) return false;
      own_.pairing.absorb(scratches[i].pairing);
    }
    return true;
  }

  template <class GoesOn>
  bool take_nodes(ThreadScratch& scratch, GoesOn goes_on) {
    const Scratch<uint32_t>& nodes = by_middle_.keys();
    for (size_t i = next_node_++; i < nodes.size(); i = next_node_++) {
      if (!pair_at_one_node(scratch, by_middle_.group(nodes.data()[i]), goes_on)) return false;
    }
    return true;
  }

  template <class GoesOn>
  bool pair_at_one_node(ThreadScratch& scratch, PartialPaths backward, GoesOn& goes_on) {
    const uint16_t start_mask = CodewordTest::mask_if(paths_.is_tail_biting_only());
    PathMetric most_slack = -1;
    for (const StoredPath& partial : backward) {
      scratch.has_partner[partial.outer_state & start_mask] = true;
      most_slack = std::max(most_slack, scratch.pairing.limit() - partial.metric);
    }
    const auto store = [&](const PartialPath& partial) {
      scratch.forward.push_if(scratch.has_partner[partial.edge & start_mask], as_forward(partial));
      if (scratch.forward.size() == batch_size_) pair_forward_paths(scratch, backward);
      return goes_on();
    };
    const uint32_t top = paths_.trellises().subtrellis().first_middle + backward.first->middle;
    const bool is_done = most_slack < 0 || scratch.depth_first.walk(top, most_slack, store);
    pair_forward_paths(scratch, backward);
    for (const StoredPath& partial : backward) scratch.has_partner[partial.outer_state & start_mask] = false;
    return is_done;
  }

  void pair_forward_paths(ThreadScratch& scratch, PartialPaths backward) {
    const PartialPaths forward{scratch.forward.begin(), scratch.forward.end()};
    scratch.forward.clear();
    if (forward.size() == 0) return;
    if (has_all_partials_) keep(backward, forward);
    pair_by_start(scratch, backward, forward);
  }

  void keep(PartialPaths backward, PartialPaths forward) {
    static_assert(kMostKept <= kWorthSharing, "only one thread may get here");
    has_all_partials_ = met_forward_.size() + forward.size() < kMostKept;
    if (!has_all_partials_) return;
    met_.push({backward, forward.size()});
    std::copy(forward.begin(), forward.end(), met_forward_.extend(forward.size()));
  }

  void pair_by_start(ThreadScratch& scratch, PartialPaths backward, PartialPaths forward) const {
    if (!paths_.is_tail_biting_only() || backward.first->outer_state == backward.last[-1].outer_state) {
      return scratch.pairing.pair(backward, forward);
    }
    scratch.by_start.sort(forward, tables_.states(), [](const StoredPath& partial) { return partial.outer_state; });
    for (const StoredPath* first = backward.first; first != backward.last;) {
      const uint16_t end = first->outer_state;
      const auto* last =
          std::find_if(first, backward.last, [&](const StoredPath& one) { return one.outer_state != end; });
      if (const PartialPaths partners = scratch.by_start.group(end); partners.size())
        scratch.pairing.pair({first, last}, partners);
      first = last;
    }
  }

  const DecoderTables& tables_;
  FramePaths<Metric>& paths_;
  ThreadScratch own_;
  PathSorter by_middle_;
  std::atomic<size_t> next_node_{0};
  Scratch<StoredPath> backward_;
  Scratch<Met> met_;
  Scratch<StoredPath> met_forward_;
  bool has_all_partials_ = false;  // of the last round, in `met_`
  size_t batches_ = 0;             // in that round
  size_t batch_paths_ = 0;         // the backward ones of its last batch
  size_t batch_size_ = 0;
  int threads_ = 1;
};

}  // namespace gpudec
