"""The speed of a sweep on each channel, against BPSK in AWGN with the same trellis and mean rank. It takes one core.

python -m experiments.channel_speed [bits] [symbols]
"""

import sys
import time
from dataclasses import replace

import gpudec

OWN = gpudec.Channel("awgn", lambda bits, snr_db, rng: rng.normal(10 ** (snr_db / 20) * (1 - 2 * bits)))
HEADLINE, RATE_HALF, RATE_THIRD = "standard-tb-v6-m10", "G=133,171 crc=0x571 K=64 tb", "G=133,171,165 crc=0x571 K=64 tb"
Comparison = tuple[str, tuple[float, ...], list[tuple[str, str | gpudec.Channel]]]
TABLES: dict[str, list[Comparison]] = {
    "bits": [(HEADLINE, (5, 6.5), [(HEADLINE, channel) for channel in ("hard", "quantized:3", "rayleigh", OWN)])],
    "symbols": [
        ("G=1671,1233,1535 crc=0x180F K=34 tb", (0, 4), [("jtty", "fsk:4")]),
        (RATE_THIRD, (0, 4), [(RATE_HALF, "fsk:4")]),
        ("G=13,15,17 crc=0x43 K=64 zt", (5,), [("G=13,17 crc=0x43 K=64 zt", "fsk:4")]),
        (RATE_HALF, (4,), [(RATE_HALF, channel) for channel in ("psk:8:bicm", "qam:16", "qam:256:bicm")]),
    ],
}
"""For each yardstick: its code, its SNRs, and the codes and channels to compare with it."""

NODES = 3e8  # of a timing, which makes it last about 20 ms
CPU = gpudec.select_backend("cpu", threads=1)


def frames_of(job: gpudec.Job) -> int:
    return int(NODES / (job.code.input_length * max(job.code.machine.states, 64)))


def extra_paths(job: gpudec.Job) -> float:
    return CPU.simulate(job, 0, frames_of(job)).rank_sum / frames_of(job) - 1


def matched(yardstick: gpudec.Job, code: str, channel: str | gpudec.Channel) -> gpudec.Job:
    """The job with the same mean rank. The search comes from above, where frames are quick."""
    job, wanted = replace(yardstick, code=gpudec.Code.parse(code), channel=channel), extra_paths(yardstick)
    if channel is OWN:
        return job
    snr_db = yardstick.snr_db + 24
    for step in (2, 0.5, 0.1):
        while extra_paths(replace(job, snr_db=snr_db - step, max_list=1000)) <= wanted:
            snr_db -= step
    return replace(job, snr_db=snr_db)


def seconds(job: gpudec.Job) -> float:
    began = time.process_time()
    CPU.simulate(job, 0, frames_of(job))
    return time.process_time() - began


def main(tables: list[str]) -> None:
    print(CPU.device)
    for code, snrs, others in (row for table in tables for row in TABLES[table]):
        for snr_db in snrs:
            yardstick = gpudec.Job(gpudec.Code.parse(code), snr_db)
            jobs = [yardstick, *(matched(yardstick, *other) for other in others)]
            best = [min(times) for times in zip(*([seconds(job) for job in jobs] for _ in range(5)), strict=True)]
            for job, spent in zip(jobs, best, strict=True):
                print(
                    f"{job.code!s:36}{job.channel_name:13}{job.snr_db:6.2f} dB  mean rank {1 + extra_paths(job):.4f}"
                    f"{frames_of(job) / spent:12,.0f} frames/s{best[0] / spent:6.0%}"
                )


if __name__ == "__main__":
    main(sys.argv[1:] or list(TABLES))
