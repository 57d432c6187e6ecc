// Walks a frame's list until a codeword turns up, or a limit is reached.
#pragma once

#include "cpu/engine.hpp"
#include "cpu/list_decoder.hpp"

namespace gpudec {

template <class Metric>
class ListSearch {
 public:
  explicit ListSearch(const DecoderTables& tables) : list_(tables) {}

  void set_frame(uint64_t frame, const Metric* llr, int stride, Bits sent) {
    frame_ = frame, sent_ = sent;
    list_.set_frame(llr, stride);
  }

  // Reports the frame to the sink, unless `patience` paths go by first: then it returns false.
  bool run(TrellisSource<Metric>& source, const MetricView<Metric>& end_costs, Step step, int64_t patience,
           const Work& work);

 private:
  ListDecoder<Metric> list_;
  uint64_t frame_ = 0;
  Bits sent_{};
  std::vector<uint32_t> words_;
};

extern template class ListSearch<int32_t>;
extern template class ListSearch<int64_t>;

}  // namespace gpudec
