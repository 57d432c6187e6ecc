"""The speed of a sweep on each channel, at the SNR where its lists are as long as with AWGN. It takes one core.

python -m experiments.channel_speed [CODE SNR_DB ...]
"""

import sys
import time
from dataclasses import replace

import gpudec

POINTS = ["standard-tb-v6-m10", "5", "standard-tb-v6-m10", "6.5"]
OWN = gpudec.Channel("awgn", lambda bits, snr_db, rng: rng.normal(10 ** (snr_db / 20) * (1 - 2 * bits)))
CHANNELS = ("hard", "quantized:3", "rayleigh", OWN)
FRAMES = 100_000
CPU = gpudec.select_backend("cpu", threads=1)


def extra_paths(job: gpudec.Job) -> float:
    return CPU.simulate(job, 0, FRAMES).rank_sum / FRAMES - 1


def matched(awgn: gpudec.Job, channel: str | gpudec.Channel) -> gpudec.Job:
    """The job on `channel` with the same mean rank."""
    low, high, wanted = awgn.snr_db, awgn.snr_db + 12, extra_paths(awgn)
    while high - low > 0.02 and channel is not OWN:
        middle = (low + high) / 2
        is_longer = extra_paths(replace(awgn, channel=channel, snr_db=middle)) > wanted
        low, high = (middle, high) if is_longer else (low, middle)
    return replace(awgn, channel=channel, snr_db=round(low, 2))


def seconds(job: gpudec.Job) -> float:
    began = time.process_time()
    CPU.simulate(job, 0, FRAMES)
    return time.process_time() - began


def main(words: list[str]) -> None:
    print(CPU.device)
    for code, snr_db in zip(words[::2], words[1::2], strict=True):
        awgn = gpudec.Job(gpudec.Code.parse(code), float(snr_db))
        jobs = [awgn, *(matched(awgn, channel) for channel in CHANNELS)]
        best = [min(times) for times in zip(*([seconds(job) for job in jobs] for _ in range(5)), strict=True)]
        print(code)
        for job, spent in zip(jobs, best, strict=True):
            print(
                f"  {job.channel_name:12}{job.snr_db:6.2f} dB  mean rank {1 + extra_paths(job):.4f}"
                f"{FRAMES / spent:12,.0f} frames/s{best[0] / spent:6.0%}"
            )


if __name__ == "__main__":
    main(sys.argv[1:] or POINTS)
