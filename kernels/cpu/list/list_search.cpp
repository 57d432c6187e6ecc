#include "cpu/list/list_search.hpp"

#include "cpu/confidence/long_list_odds.hpp"
#include "cpu/list/first_codeword.hpp"
#include "cpu/list/ordered_paths.hpp"

namespace gpudec {
namespace {

template <class Metric>
class Search : public ListSearch<Metric> {
 public:
  Search(const DecoderTables& tables, ListKernels<Metric>& kernels)
      : is_codeword_{~uint64_t(0), from_halves(tables.code.check_target[0], tables.code.check_target[1]),
                     CodewordTest::mask_if(tables.code.tail_biting)},
        paths_(tables, kernels),
        search_(tables, paths_),
        first_(tables, paths_, search_),
        odds_(tables, paths_, search_, is_codeword_),
        ordered_(tables, paths_) {}

  void run(const ListedFrame<Metric>& frame, const Work& work) override {
    paths_.set_frame(frame, work.options.method, work.monitor);
    search(frame, work);
    paths_.release();
  }

  double odds(const ListedFrame<Metric>& frame, const FrameSums& sums, const Options& options,
              Monitor& monitor) override {
    return odds_.odds(frame, sums, options, monitor);
  }

 private:
  void search(const ListedFrame<Metric>& frame, const Work& work) {
    const Options& options = work.options;
    const Step step = options.method.list_step;
    if (options.list_size) {
      return ordered_.list(is_codeword_, options, [&](Bits inputs, bool ok) {
        work.sink.accept({frame.frame, inputs, frame.sent, ok, 0, step});
      });
    }

    std::optional<PathMetric> guess;
    if (frame.sent_metric) guess = paths_.trellises().beyond_best(*frame.sent_metric);
    const std::optional<int64_t> rank = first_.find(is_codeword_, options.max_list, guess, options);
    if (rank) first_.take_inputs(codeword_);
    const Bits best = !rank || *rank > options.least_max_list ? best_path(frame, options) : Bits{};
    const Bits decoded = rank ? Bits{codeword_.data(), 1} : best;
    work.sink.accept({frame.frame, decoded, frame.sent, rank.has_value(), rank.value_or(options.max_list), step, best});
  }

  Bits best_path(const ListedFrame<Metric>& frame, const Options& options) {
    if (frame.survivor_is_tail_biting || !paths_.is_tail_biting_only()) return frame.survivor;
    first_.find({0, 0, CodewordTest::mask_if(true)}, 1, PathMetric(0), options);
    first_.take_inputs(best_path_);
    return {best_path_.data(), 1};
  }

  const CodewordTest is_codeword_;
  FramePaths<Metric> paths_;
  MeetInTheMiddle<Metric> search_;
  FirstCodeword<Metric> first_;
  LongListOdds<Metric> odds_;
  OrderedPaths<Metric> ordered_;
  std::vector<uint32_t> codeword_;
  std::vector<uint32_t> best_path_;
};

}  // namespace

template <class Metric>
std::unique_ptr<ListSearch<Metric>> make_list_search(const DecoderTables& tables, ListKernels<Metric>& kernels) {
  return std::make_unique<Search<Metric>>(tables, kernels);
}

template std::unique_ptr<ListSearch<int32_t>> make_list_search(const DecoderTables&, ListKernels<int32_t>&);
template std::unique_ptr<ListSearch<int64_t>> make_list_search(const DecoderTables&, ListKernels<int64_t>&);

}  // namespace gpudec
