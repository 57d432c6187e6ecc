// The order of paths with equal metrics, as the depth-first search of list/ meets them: by end state, and then by the
// tags of their branches from the end of the frame backwards.
#pragma once

#include <string>

#include "cpu/engine.hpp"

namespace gpudec {

class TieOrder {
 public:
  explicit TieOrder(const Trellis& trellis) : trellis_(trellis) {
    for (const SectionKind& kind : trellis.kinds) {
      std::vector<uint32_t>& successors = successors_.emplace_back(size_t(trellis.widest) << kind.input_bits, kNone);
      for (int state = 0; state < kind.out_states; state++) {
        for (int tag = 0; tag < 1 << kind.tag_bits; tag++) {
          const Branch branch = kind.branch(state, tag);
          uint32_t& successor = successors[branch.previous() << kind.input_bits | branch.inputs()];
          is_known_ &= successor == kNone;
          successor = state * kBranches + tag;
        }
      }
    }
  }

  // False where a section's inputs do not tell its branch: in a dual trellis with several sections to a stage.
  bool is_known() const { return is_known_; }

  // Makes a key that sorts as the path does. `inputs` has one word to spare.
  void write_key(uint32_t state, const uint32_t* inputs, std::string& key) const {
    key.resize(trellis_.sections.size() + 2);
    char* place = key.data() + key.size();
    for (const Section& section : trellis_.sections) {
      const uint32_t* word = inputs + section.first_input / 32;
      const int bits = section.kind->input_bits;
      const uint32_t own = (from_halves(word[0], word[1]) >> section.first_input % 32) & ((1u << bits) - 1);
      const uint32_t successor = successors_[section.kind - trellis_.kinds.data()][state << bits | own];
      state = successor / kBranches;
      *--place = char(successor % kBranches);
    }
    key[0] = char(state >> 8);
    key[1] = char(state);
  }

 private:
  static constexpr uint32_t kNone = ~0u;

  const Trellis& trellis_;
  std::vector<std::vector<uint32_t>> successors_;  // [kind][state][inputs]: the next state, and the tag
  bool is_known_ = true;
};

}  // namespace gpudec
