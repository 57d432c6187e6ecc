"""The stand-in catches what a device would punish."""

import numpy as np
import pytest

SOURCE = """
extern "C" __global__ void exchange(unsigned* out, int fault) {
  const unsigned lane = threadIdx.x;
  if (fault == 1 && lane == 3) return;
  shared_memory[lane] = lane;
  if (fault == 2 && lane % 2) {
    __syncwarp();
  } else if (fault != 3) {
    __syncwarp();
  }
  const unsigned seen = shared_memory[lane ^ 1];
  out[lane] = __shfl_xor_sync(~0u, seen, 1) + __popc(__ballot_sync(~0u, lane < 5));
}
"""


def run(stand_in, fault):
    out = stand_in.empty(32, np.uint32)
    stand_in.RawModule(SOURCE).get_function("exchange")((1,), (32,), (out, np.int32(fault)), shared_mem=128)
    try:
        return out.get().tolist()
    finally:
        stand_in.current_stream().pending.clear()


def test_lanes_exchange_values(stand_in):
    assert run(stand_in, 0) == list(range(5, 37))


@pytest.mark.parametrize("fault", [1, 2], ids=["a lane has ended", "lanes have diverged"])
def test_every_lane_must_come_to_the_same_call(stand_in, fault):
    with pytest.raises(AssertionError, match="not all lanes"):
        run(stand_in, fault)


def test_lanes_are_not_in_step_between_calls(stand_in):
    assert run(stand_in, 3) != list(range(5, 37))
