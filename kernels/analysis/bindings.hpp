// What the binding files of gpudec._analysis share.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include "analysis/share.hpp"
#include "host/python_progress.hpp"

namespace gpudec::analysis {

namespace nb = nanobind;

template <class T, size_t Dimensions>
using Array = nb::ndarray<T, nb::ndim<Dimensions>, nb::c_contig, nb::device::cpu>;

inline Share share_of(nb::handle share) {
  return {nb::cast<std::vector<uint32_t>>(share.attr("starts")), nb::cast<uint32_t>(share.attr("number")),
          nb::cast<uint32_t>(share.attr("parts"))};
}

void bind_spectra(nb::module_& module);
void bind_crc_search(nb::module_& module);
void bind_far_tail(nb::module_& module);

}  // namespace gpudec::analysis
