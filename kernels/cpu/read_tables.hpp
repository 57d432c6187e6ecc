// Copies the tables that Python builds into a DecoderTables.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <algorithm>

#include "cpu/tables.hpp"

namespace gpudec {

namespace nb = nanobind;

class TableReader {
 public:
  explicit TableReader(DecoderTables& tables) : tables_(tables) {}

  void read_encoder(nb::handle source) {
    EncoderTables& code = tables_.code;
    code.memory = number(source, "memory");
    code.inputs = number(source, "inputs");
    code.outputs = number(source, "outputs");
    code.stages = number(source, "stages");
    code.tail_stages = number(source, "tail_stages");
    code.crc_degree = number(source, "crc_degree");
    code.block_length = number(source, "block_length");
    code.tail_biting = number(source, "tail_biting");
    code.open_start = number(source, "open_start");
    code.sent_length = number(source, "sent_length");
    code.symbol_bits = number(source, "symbol_bits");
    code.symbol_rows = number(source, "symbol_rows");
    code.stage_columns = array(source, "stage_columns").data();
    code.tail_columns = array(source, "tail_columns").data();
    code.start_columns = array(source, "start_columns").data();
    code.check_columns = array(source, "check_columns").data();
    code.check_target = array(source, "check_target").data();
    code.check_positions = array(source, "check_positions").data();
    code.message_positions = array(source, "message_positions").data();
    code.message_masks = array(source, "message_masks").data();
    code.positions = array(source, "positions").data();
    code.inverted = array(source, "inverted").data();
  }

  void read(nb::handle source) {
    read_encoder(source.attr("encoder"));
    read_trellis(source.attr("forward"), tables_.forward);
    read_trellis(source.attr("backward"), tables_.backward);
    tables_.mirrored = array(source, "mirrored").data();
    tables_.tail_labels = array(source, "tail_labels").data();
    tables_.span = number(source, "span");
    tables_.exit_span = number(source, "exit_span");
    tables_.exit_barred = number(source, "exit_barred");
    tables_.wrap_passes = number(source, "wrap_passes");
    tables_.unreachable16 = number(source, "unreachable16");
  }

  void read_steps(nb::handle source) {
    if (source.is_none()) return;
    StepTables& steps = tables_.steps;
    steps.steps = tables_.code.input_bits();
    steps.state_bits = number(source, "state_bits");
    steps.flips = array(source, "flips").data();
    steps.first_labels = array(source, "first_labels").data();
    steps.label_masks = array(source, "label_masks").data();
    steps.label_positions = array(source, "label_positions").data();
    steps.end_states = array(source, "end_states").data();
    steps.inputs = array(source, "inputs").data();
    steps.state_gaps = array(source, "state_gaps").data();
  }

 private:
  static nb::object field(nb::handle owner, const char* name) {
    return nb::isinstance<nb::dict>(owner) ? nb::object(owner[name]) : nb::object(owner.attr(name));
  }

  static int number(nb::handle owner, const char* name) { return nb::cast<int>(field(owner, name)); }

  std::vector<uint32_t>& array(nb::handle owner, const char* name) {
    const auto values = nb::cast<nb::ndarray<const uint32_t, nb::c_contig>>(field(owner, name));
    return tables_.numbers.emplace_back(values.data(), values.data() + values.size());
  }

  SectionKind read_kind(nb::handle source) {
    SectionKind kind{};
    kind.shape = Shape(number(source, "shape"));
    kind.out_states = number(source, "out_states");
    kind.tag_bits = number(source, "tag_bits");
    kind.label_bits = number(source, "label_bits");
    kind.input_bits = number(source, "input_bits");
    kind.even_blocks = number(source, "even_blocks");
    kind.oldest_flip = number(source, "oldest_flip");
    kind.newest_flip = number(source, "newest_flip");
    kind.labels = array(source, "labels").data();

    std::vector<Branch>& branches = tables_.branches.emplace_back();
    for (const uint32_t packed : array(source, "branches")) branches.push_back({packed});
    kind.branches = branches.data();

    std::vector<uint32_t>& blocks = array(source, "blocks");
    const int rows_per_entry = kind.shape == Shape::shift ? SectionKind::kMetricsPerButterfly : 1;
    for (uint32_t& entry : blocks) entry *= rows_per_entry * SectionKind::kBlockScale;
    kind.blocks = blocks.data();
    return kind;
  }

  void read_trellis(nb::handle source, Trellis& trellis) {
    trellis.widest = tables_.states();
    trellis.outputs = array(source, "outputs").data();
    for (nb::handle kind : source.attr("kinds")) {
      trellis.kinds.push_back(read_kind(kind));
      trellis.widest = std::max(trellis.widest, trellis.kinds.back().out_states);
    }
    Section section{nullptr, array(source, "positions").data(), 0, 0, tables_.states()};
    for (const uint32_t index : array(source, "sections")) {
      section.kind = &trellis.kinds[index];
      trellis.sections.push_back(section);
      section.positions += section.kind->label_bits;
      section.first_input += section.kind->input_bits;
      section.in_row = section.out_row;
      section.out_row += section.kind->out_states;
    }
  }

  DecoderTables& tables_;
};

}  // namespace gpudec
