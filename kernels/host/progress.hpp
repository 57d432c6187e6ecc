// The interrupt poller of all native modules: it lets a long loop report its progress, and be stopped by Ctrl-C or by
// another thread. It knows nothing of Python; host/python_progress.hpp makes one for a call from there.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <exception>
#include <functional>
#include <utility>

namespace gpudec {

struct Cancelled : std::exception {};

class Progress {
 public:
  using Clock = std::chrono::steady_clock;

  // `report` takes `done`, and throws to stop the work. Once `cancel` is set, the next poll throws Cancelled.
  explicit Progress(std::function<void(double)> report, const std::atomic<bool>* cancel = nullptr)
      : report_(std::move(report)), cancel_(cancel) {}

  // The fraction of the work that is done, or for an enumeration the paths so far.
  double done = 0;

  // For inner loops: counts operations, and polls about once a millisecond.
  void tick(uint64_t operations) {
    operations_ += operations;
    if (operations_ > kOperationsPerPoll) poll();
  }

  void poll(Clock::time_point now = Clock::now()) {
    operations_ = 0;
    if (cancel_ && cancel_->load(std::memory_order_relaxed)) throw Cancelled();
    if (now - reported_ < kReportInterval) return;
    report_(done);
    reported_ = Clock::now();
  }

 private:
  // An operation takes about a nanosecond, and reading the clock some tens, so polling costs under 0.01%.
  static constexpr uint64_t kOperationsPerPoll = 1 << 20;
  // A report takes the GIL. A tenth of a second is rare enough for that, and still feels immediate.
  static constexpr std::chrono::milliseconds kReportInterval{100};

  std::function<void(double)> report_;
  const std::atomic<bool>* cancel_;
  uint64_t operations_ = 0;
  Clock::time_point reported_ = Clock::now();
};

}  // namespace gpudec
