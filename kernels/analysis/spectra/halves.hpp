// The light ways from a node of the trellis to one end of the frame, with their syndromes.
//
// They are wanted towards both ends and all at once, so they grow side by side, a step at a time, where the depth-first
// walk would mispredict a branch at every fork. Once a way has little budget left, its endings come from the stock.
#pragma once

#include "analysis/spectra/one_way_trellis.hpp"

namespace gpudec::analysis {

class Halves {
 public:
  static constexpr uint32_t kEmptyTrail = 0;

  Halves(const OneWayTrellis& trellis, Progress& progress)
      : trellis_(trellis), progress_(progress), asleep_(trellis.steps() + 1) {}

  // From now on, remembers the ones of each half or does not. Earlier trails lose their meaning.
  void trace(bool traced) {
    traced_ = traced;
    links_.assign(1, {});
  }

  // The trail that has a 1 at `position`, beside those of `trail`.
  uint32_t with_one(uint32_t trail, uint32_t position) {
    if (!traced_) return kEmptyTrail;
    links_.push_back({position, trail});
    return uint32_t(links_.size() - 1);
  }

  void append_ones(uint32_t trail, Ones& ones) const {
    for (; trail != kEmptyTrail; trail = links_[trail].rest) ones.push_back(links_[trail].position);
  }

  // Appends `stem` continued by each way from this node that weighs from `lightest` to `heaviest`.
  void grow(uint32_t depth, uint32_t state, Half stem, int lightest, int heaviest, std::vector<Half>& halves) {
    if (heaviest < trellis_.least(depth, state)) return;
    const auto finish = [&](const Shoot& shoot, const OneWayTrellis::Outlook& outlook) {
      const int spent = heaviest - shoot.budget;
      const Half* last = trellis_.stock() + outlook.last;
      const Half* rest = trellis_.stock() + outlook.first;
      while (rest != last && spent + rest->weight < lightest) ++rest;
      for (; rest != last && rest->weight <= shoot.budget; ++rest) {
        Half& half = halves.emplace_back();
        half.syndrome = shoot.syndrome ^ rest->syndrome;
        half.weight = stem.weight + spent + rest->weight;
        half.trail = shoot.trail;
      }
    };
    make_room(paused_, 1);
    paused_[0] = {stem.syndrome, state, heaviest, stem.trail};
    Counts counts{0, 1};
    for (size_t sleeping = 0;; ++depth) {
      for (size_t i = 0; i < counts.paused; ++i) {
        const Shoot& shoot = paused_[i];
        const OneWayTrellis::Outlook& outlook = trellis_.outlooks(depth)[shoot.state];
        if (depth == trellis_.steps() || (!traced_ && shoot.budget <= outlook.stocked)) {
          finish(shoot, outlook);
          continue;
        }
        // In state 0 a shoot sleeps until a branch away from it is within its budget.
        const uint32_t waking = shoot.state == 0 ? trellis_.waking(depth, shoot.budget) : depth;
        if (waking == trellis_.steps()) {
          finish(shoot, trellis_.outlooks(waking)[0]);
          continue;
        }
        asleep_[waking].push_back(shoot);
        ++sleeping;
      }
      if (depth == trellis_.steps() || counts.moving + sleeping == 0) break;
      const size_t moving = wake(depth, counts.moving);
      sleeping -= moving - counts.moving;
      counts = traced_ ? advance<true>(depth, moving) : advance<false>(depth, moving);
    }
    for (size_t i = 0; i < counts.moving; ++i) finish(shoots_[i], trellis_.outlooks(depth)[shoots_[i].state]);
  }

 private:
  // A half that is still growing.
  struct Shoot {
    uint64_t syndrome;
    uint32_t state;
    int budget;
    uint32_t trail;
  };

  struct TrailLink {
    uint32_t position;
    uint32_t rest;
  };

  struct Counts {
    size_t moving;
    size_t paused;  // in state 0, or ready for the stock
  };

  static void make_room(std::vector<Shoot>& shoots, size_t count) {
    if (shoots.size() < count) shoots.resize(count + count / 4);
  }

  // Returns how many shoots now move. A long frame has many lists of sleepers, so large ones give their memory back.
  size_t wake(uint32_t depth, size_t moving) {
    constexpr size_t kKeptRoom = 256;
    std::vector<Shoot>& woken = asleep_[depth];
    make_room(shoots_, moving + woken.size());
    for (const Shoot& shoot : woken) shoots_[moving++] = shoot;
    woken.clear();
    if (woken.capacity() > kKeptRoom) woken.shrink_to_fit();
    return moving;
  }

  // Takes the first `count` shoots over one step. Each child is written down, and kept by counting it.
  template <bool Traced>
  Counts advance(uint32_t depth, size_t count) {
    if (count == 0) return {0, 0};
    const Hop step = trellis_.hop(depth);
    const uint64_t column = trellis_.column(depth);
    const OneWayTrellis::Outlook* later = trellis_.outlooks(depth + 1);
    make_room(children_, count * step.fan);
    make_room(paused_, count * step.fan);
    const Shoot* shoots = shoots_.data();
    Shoot* moving = children_.data();
    Shoot* paused = paused_.data();
    for (size_t i = 0; i < count; ++i) {
      const Shoot shoot = shoots[i];
      for (uint32_t j = 0; j < step.fan; ++j) {
        const Edge edge = step.edge(shoot.state, j);
        const int budget = shoot.budget - step.weight(edge);
        const bool kept = budget >= later[edge.state].least;
        const bool pauses = (edge.state == 0) | (!Traced && budget <= later[edge.state].stocked);
        const uint32_t trail = Traced && kept && edge.bit ? with_one(shoot.trail, step.position) : shoot.trail;
        *(pauses ? paused : moving) = {shoot.syndrome ^ column * edge.bit, edge.state, budget, trail};
        moving += kept & !pauses;
        paused += kept & pauses;
      }
    }
    shoots_.swap(children_);
    progress_.tick(16 * count);
    return {size_t(moving - shoots_.data()), size_t(paused - paused_.data())};
  }

  const OneWayTrellis& trellis_;
  Progress& progress_;
  std::vector<std::vector<Shoot>> asleep_;  // [the depth at which they wake]
  std::vector<Shoot> shoots_;
  std::vector<Shoot> children_;
  std::vector<Shoot> paused_;
  bool traced_ = false;
  std::vector<TrailLink> links_;
};

}  // namespace gpudec::analysis
