#pragma once

#include <atomic>

namespace gpudec {

// Counts the threads of this process that are decoding, so that a long list can tell whether cores are idle.
class BusyThread {
 public:
  BusyThread() { count_++; }
  BusyThread(const BusyThread&) = delete;
  BusyThread& operator=(const BusyThread&) = delete;
  ~BusyThread() { count_--; }

  static int count() { return count_; }

 private:
  static inline std::atomic<int> count_{0};
};

}  // namespace gpudec
