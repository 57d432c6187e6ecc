// What the binding files of gpudec._analysis share.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "host/progress.hpp"

namespace gpudec::analysis {

namespace nb = nanobind;

template <class T, size_t Dimensions>
using Array = nb::ndarray<T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;

// Runs `work` without the GIL. Its progress takes the GIL back for a moment, to report and to hear Ctrl-C.
template <class Work>
auto unlocked(nb::handle report, Work&& work) {
  Progress progress([report](double done) {
    nb::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw nb::python_error();
    if (!report.is_none()) report(done);
  });
  nb::gil_scoped_release release;
  return work(progress);
}

void bind_distances(nb::module_& module);
void bind_far_tail(nb::module_& module);

}  // namespace gpudec::analysis
