// The two-phase method of Yang, Liang, Pan and Wesel: collect the irreducible error events, then rebuild the paths.
//
// An event of state σ leaves σ, passes only higher states, and returns to σ. A tail-biting path whose lowest state is σ
// splits into such events in exactly one way. Other paths use σ = 0, and their last event may be cut off by the tail.
// Events are collected once for each phase of the puncturing period, and then shifted.
#pragma once

#include "analysis/bit_trellis.hpp"
#include "host/progress.hpp"

namespace gpudec::analysis {

class ErrorEvents {
 public:
  ErrorEvents(const BitTrellis& trellis, Progress& progress)
      : trellis_(trellis),
        progress_(progress),
        stages_(trellis.stages()),
        period_(trellis.period()),
        out_degree_(1u << trellis.inputs) {
    join_steps();
  }

  // Calls `found` with every nonzero path of exactly this weight.
  template <class Found>
  void list(int weight, Found&& found) {
    weight_ = weight;
    for (base_ = 0; base_ < (trellis_.tail_biting ? trellis_.states : 1); ++base_) {
      collect();
      if (trellis_.tail_biting) {
        rebuild_circles(found);
      } else {
        fill(0, stages_, weight, found);
      }
    }
  }

 private:
  static constexpr size_t kMaxStored = size_t(1) << 27;  // input ones over all events, four bytes each: 512 MB

  struct Event {
    uint32_t first_one;
    uint32_t ones;
    uint32_t length;
    int weight;
  };
  using Events = std::vector<Event>;

  // Events begin and end between stages, so they grow by a whole stage at a time.
  struct StageBranch {
    uint32_t next;
    OutputSet outputs;
  };

  static uint32_t input_of(uint32_t inputs, uint32_t rail) { return inputs >> rail & 1; }

  void join_steps() {
    for (uint32_t state = 0; state < trellis_.states; ++state)
      for (uint32_t inputs = 0; inputs < out_degree_; ++inputs) {
        StageBranch joined{state, {}};
        for (uint32_t rail = 0; rail < trellis_.inputs; ++rail) {
          const BitBranch branch = trellis_.step[rail].branch(joined.next, input_of(inputs, rail));
          joined = {branch.next, joined.outputs | branch.outputs};
        }
        branches_.push_back(joined);
      }
  }

  // Phase one.

  template <class Visit>
  void for_each_branch(uint32_t stage, uint32_t state, Visit&& visit) const {
    const OutputWeights& weights = *trellis_.stage_weights[stage % period_];
    const StageBranch* row = &branches_[size_t(state) * out_degree_];
    for (uint32_t inputs = 0; inputs < out_degree_; ++inputs)
      visit(inputs, row[inputs].next, weights.of(row[inputs].outputs));
    progress_.tick(out_degree_);
  }

  int& weight_back(uint32_t stage, uint32_t state) {
    return weight_back_[size_t(stage % period_) * trellis_.states + state];
  }
  int& weight_out(uint32_t stage, uint32_t state) { return weight_out_[size_t(stage) * trellis_.states + state]; }

  // The least weight from each state back to σ, at any length, and from each state out through the tail.
  void bound_events() {
    weight_back_.assign(size_t(period_) * trellis_.states, kNever);
    for (uint32_t phase = 0; phase < period_; ++phase) weight_back(phase, base_) = 0;
    for (bool changed = true; changed;) {
      changed = false;
      for (uint32_t phase = period_; phase-- > 0;)
        for (uint32_t state = base_ + 1; state < trellis_.states; ++state)
          for_each_branch(phase, state, [&](uint32_t, uint32_t next, int weight) {
            weight += weight_back(phase + 1, next);
            if (weight > weight_ || weight >= weight_back(phase, state)) return;
            weight_back(phase, state) = weight;
            changed = true;
          });
    }
    if (trellis_.tail_biting) return;
    weight_out_.assign(size_t(stages_ + 1) * trellis_.states, kNever);
    for (uint32_t state = 1; state < trellis_.states; ++state)
      weight_out(stages_, state) = trellis_.tail_weights[state];
    for (uint32_t stage = stages_; stage-- > 0;)
      for (uint32_t state = 1; state < trellis_.states; ++state)
        for_each_branch(stage, state, [&](uint32_t, uint32_t next, int weight) {
          weight_out(stage, state) = std::min(weight_out(stage, state), weight + weight_out(stage + 1, next));
        });
  }

  void collect() {
    bound_events();
    stored_.clear();
    closed_.assign(period_, {});
    cut_off_.assign(trellis_.tail_biting ? 0 : stages_, {});
    for (uint32_t phase = 0; phase < closed_.size(); ++phase) grow(closed_[phase], false, phase, 0, base_, 0);
    for (uint32_t stage = 0; stage < cut_off_.size(); ++stage) grow(cut_off_[stage], true, stage, 0, 0, 0);
    least_event_ = kNever;
    for (auto* lists : {&closed_, &cut_off_})
      for (Events& events : *lists) {
        std::sort(events.begin(), events.end(), [](const Event& a, const Event& b) { return a.weight < b.weight; });
        if (!events.empty()) least_event_ = std::min(least_event_, events[0].weight);
        progress_.tick(16 * events.size());
      }
  }

  // The zero loop of state 0 is no event: it is the gap between events.
  void grow(Events& events, bool cut_off, uint32_t begin, uint32_t length, uint32_t state, int weight) {
    const uint32_t stage = begin + length;
    const uint32_t last_stage = trellis_.tail_biting ? begin + stages_ : stages_;
    for_each_branch(stage, state, [&](uint32_t inputs, uint32_t next, int added) {
      const int so_far = weight + added;
      const int rest = cut_off ? weight_out(stage + 1, next) : weight_back(stage + 1, next);
      if (so_far + rest > weight_ || (state == 0 && inputs == 0)) return;
      const size_t before = ones_.size();
      for (uint32_t rail = 0; rail < trellis_.inputs; ++rail)
        if (input_of(inputs, rail)) ones_.push_back(length * trellis_.inputs + rail);
      if (cut_off ? stage + 1 == stages_ : next == base_) {
        if (stored_.size() > kMaxStored) throw TooMany();
        events.push_back({uint32_t(stored_.size()), uint32_t(ones_.size()), length + 1, so_far + rest});
        stored_.insert(stored_.end(), ones_.begin(), ones_.end());
      } else if (stage + 1 < last_stage) {
        grow(events, cut_off, begin, length + 1, next, so_far);
      }
      ones_.resize(before);
    });
  }

  // Phase two. On a circle, stages from `stages_` on stand for those from 0 on.

  template <class Then>
  void place(const Event& event, uint32_t stage, Then&& then) {
    const size_t before = ones_.size();
    const uint32_t steps = stages_ * trellis_.inputs;
    for (uint32_t i = 0; i < event.ones; ++i) {
      const uint32_t position = stage * trellis_.inputs + stored_[event.first_one + i];
      ones_.push_back(position < steps ? position : position - steps);
    }
    then();
    ones_.resize(before);
  }

  // Every covering of the stages from `begin` up to `end` with events of total weight `budget`.
  template <class Found>
  void fill(uint32_t begin, uint32_t end, int budget, Found& found) {
    const bool gaps = base_ == 0;
    if (budget == 0 && (gaps || begin == end) && !ones_.empty()) found(ones_);
    if (budget < least_event_) return;
    for (uint32_t stage = begin; stage < (gaps ? end : std::min(begin + 1, end)); ++stage) {
      for (const Event& event : closed_[stage % period_]) {
        if (event.weight > budget) break;
        progress_.tick(4);
        if (stage + event.length <= end && can_fill(stage + event.length, end, budget - event.weight))
          place(event, stage, [&] { fill(stage + event.length, end, budget - event.weight, found); });
      }
      if (trellis_.tail_biting) continue;
      for (const Event& event : cut_off_[stage]) {
        if (event.weight > budget) break;
        progress_.tick(4);
        if (event.weight == budget) place(event, stage, [&] { found(ones_); });
      }
    }
  }

  bool can_fill(uint32_t begin, uint32_t end, int budget) const {
    if (base_ == 0) return budget == 0 || budget >= least_event_;
    return budget >= least_cover_[size_t(end - begin) * period_ + begin % period_];
  }

  // Away from state 0 events leave no gaps, and most chains of them would run out of weight before the circle closes.
  void bound_covers() {
    least_cover_.assign(size_t(stages_ + 1) * period_, kNever);
    std::fill_n(least_cover_.begin(), period_, 0);
    for (uint32_t length = 1; length <= stages_; ++length)
      for (uint32_t phase = 0; phase < period_; ++phase) {
        int& least = least_cover_[size_t(length) * period_ + phase];
        for (const Event& event : closed_[phase]) {
          if (event.length > length) continue;
          const size_t rest = size_t(length - event.length) * period_ + (phase + event.length) % period_;
          least = std::min(least, event.weight + least_cover_[rest]);
        }
        progress_.tick(4 * closed_[phase].size());
      }
  }

  // Either no event spans the frame's edge, or exactly one does, and the others lie between its end and its start.
  template <class Found>
  void rebuild_circles(Found& found) {
    if (base_ != 0) bound_covers();
    fill(0, stages_, weight_, found);
    for (uint32_t stage = 1; stage < stages_; ++stage)
      for (const Event& event : closed_[stage % period_]) {
        progress_.tick(4);
        if (stage + event.length > stages_ && can_fill(stage + event.length - stages_, stage, weight_ - event.weight))
          place(event, stage, [&] { fill(stage + event.length - stages_, stage, weight_ - event.weight, found); });
      }
  }

  const BitTrellis& trellis_;
  Progress& progress_;
  const uint32_t stages_;
  const uint32_t period_;
  const uint32_t out_degree_;          // the branches that leave a state in one stage
  std::vector<StageBranch> branches_;  // [state][inputs]
  uint32_t base_ = 0;                  // σ
  int weight_ = 0;
  int least_event_ = 0;
  std::vector<int> weight_back_;
  std::vector<int> weight_out_;
  std::vector<int> least_cover_;  // [length][phase]
  std::vector<Events> closed_;    // [phase], by rising weight
  std::vector<Events> cut_off_;   // [first stage], likewise
  Ones stored_;
  Ones ones_;
};

}  // namespace gpudec::analysis
