// The Progress of a call from Python that runs without the GIL.
#pragma once

#include <nanobind/nanobind.h>

#include "host/progress.hpp"

namespace gpudec {

// It takes the GIL back for a moment, to hear Ctrl-C and to call `report`, unless that is None or absent.
inline Progress python_progress(nanobind::handle report = {}, const std::atomic<bool>* cancel = nullptr) {
  const auto with_gil = [report](double done) {
    nanobind::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw nanobind::python_error();
    if (report.is_valid() && !report.is_none()) report(done);
  };
  return Progress(with_gil, cancel);
}

// Runs `work(progress)` without the GIL.
template <class Work>
auto unlocked(nanobind::handle report, Work&& work) {
  Progress progress = python_progress(report);
  nanobind::gil_scoped_release release;
  return work(progress);
}

}  // namespace gpudec
