#include "cpu/engine.hpp"

namespace gpudec {

namespace avx512 {
InstructionSet instruction_set();
}
namespace avx2 {
InstructionSet instruction_set();
}
namespace baseline {
InstructionSet instruction_set();
}
namespace split16 {
InstructionSet instruction_set();
}

static InstructionSet variant(InstructionSet set, const char* name, WalkForm walk_form) {
  set.name = name;
  set.walk_form = walk_form;
  return set;
}

const std::vector<InstructionSet>& instruction_sets() {
  static const std::vector<InstructionSet> sets = [] {
    std::vector<InstructionSet> found;
#ifdef __x86_64__
    const bool has_avx2 =
        __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
    if (has_avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl")) {
      if (__builtin_cpu_supports("avx512vbmi2"))
        found.push_back(variant(avx512::instruction_set(), "AVX-512-VBMI2", WalkForm::compressed));
      found.push_back(avx512::instruction_set());
    }
    if (has_avx2) found.push_back(avx2::instruction_set());
#endif
    found.push_back(baseline::instruction_set());
#ifdef GPUDEC_SPLIT16
    found.push_back(variant(split16::instruction_set(), "split16", WalkForm::compressed));
#endif
    return found;
  }();
  return sets;
}

InstructionSet find_instruction_set(const std::string& name) {
  if (name == "plain") return variant(instruction_sets().front(), "plain", WalkForm::plain);
  for (const InstructionSet& set : instruction_sets())
    if (name == set.name) return set;
  throw std::invalid_argument("this processor does not run " + name);
}

}  // namespace gpudec
