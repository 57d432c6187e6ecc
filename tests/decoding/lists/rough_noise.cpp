// Prints the largest difference between the early exit's noise and the exact noise, over its allowance.
#include <algorithm>
#include <cmath>
#include <cstdio>

#include "cpu/buffers.hpp"
#include "cpu/engine.hpp"

#define GPUDEC_VECTOR_BYTES 16
#define GPUDEC_INLINE inline
#define GPUDEC_UNROLL

namespace gpudec {
#include "cpu/lanes/vectors.hpp"

#include "shared/philox.hpp"
#include "shared/gaussian.hpp"
#include "shared/butterflies.hpp"
#include "shared/channel_model.hpp"

#include "cpu/lanes/quick_draws.hpp"
}  // namespace gpudec

int main() {
  using namespace gpudec;
  float worst = 0;
  for (uint32_t i = 0; i < 1 << 18; i++) {
    Word random[4] = {Word{} + i, Word{0, 1, 2, 3}, Word{}, Word{}};
    philox(random, 1, 2);
    // Radii of every size, at any angle and at the two where the series are worst.
    random[0] >>= i % 32;
    random[2] = i % 2 ? ~random[0] : random[0];
    random[3] = (random[3] & 0x80000003u) ^ (i % 4 < 2 ? 0 : 0x7FFFFFFCu);
    Real exact[4];
    Real rough[4];
    AwgnModel{}.draw(random, exact);
    RoughAwgnModel(AwgnModel{}).draw(random, rough);
    for (int j = 0; j < 4 * kWordLanes; j++) {
      const float difference = std::abs(exact[j % 4][j / 4] - rough[j % 4][j / 4]);
      worst = std::isnan(difference) ? HUGE_VALF : std::max(worst, difference);
    }
  }
  std::printf("%f\n", worst / RoughAwgnModel::kError);
}
