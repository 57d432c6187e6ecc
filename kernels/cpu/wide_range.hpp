#pragma once

#include "cpu/engine.hpp"

namespace gpudec {

void read_row(const SoftRows& rows, uint64_t frame, int length, double* values);

// 64-bit metrics for a frame of any range, written to llr[0], llr[stride], ... Returns false if it is all zeros.
bool quantize_wide(const EncoderTables& code, const SoftRows& rows, uint64_t frame, int64_t* llr, int stride);

}  // namespace gpudec
