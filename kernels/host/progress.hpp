// Lets long loops report progress and be interrupted, at no cost that shows.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <utility>

namespace gpudec {

class Progress {
 public:
  // `report` takes `done`, and throws to stop the work.
  explicit Progress(std::function<void(double)> report) : report_(std::move(report)) {}

  // The fraction of the work that is done, or for an enumeration the paths so far.
  double done = 0;

  void tick(uint64_t operations) {
    operations_ += operations;
    if (operations_ > kOperationsPerLook) look_at_clock();
  }

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr uint64_t kOperationsPerLook = 1 << 20;

  void look_at_clock() {
    operations_ = 0;
    if (Clock::now() - last_ < std::chrono::milliseconds(100)) return;
    report_(done);
    last_ = Clock::now();
  }

  std::function<void(double)> report_;
  uint64_t operations_ = 0;
  Clock::time_point last_ = Clock::now();
};

}  // namespace gpudec
