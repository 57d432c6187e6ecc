"""Run by a release in an empty folder, this writes results.h5 and, in results.json, what that release reads from it."""

import json
from pathlib import Path

import numpy as np

import gpudec

RESUMED_FRAMES = 6000
COUNTS = ("ranges", "frame_errors", "erasures", "bit_errors", "rank_sum", "rank_histogram", "step_frames", "failed")


def counts(point):
    return {name: np.asarray(getattr(point, name)).tolist() for name in COUNTS}


def contents(record):
    return record.to_dict() | (counts(record) if record.kind == "count" else {})


def run_on(point, out=None):
    """The frames 0 … RESUMED_FRAMES − 1 of `point`, continuing what `out` holds."""
    options = {name: getattr(point, name) for name in ("method", "max_list", "seed", "channel", "min_confidence")}
    rule = {"errors": None, "max_frames": RESUMED_FRAMES}
    return gpudec.sweep(point.description, point.snr_db, out=out, backend="cpu", quiet=True, **options, **rule)[0]


def write(out):
    common = {"out": out, "backend": "cpu", "quiet": True}
    gpudec.sweep("standard-tb-v4-m5", 3, method=gpudec.METHODS, errors=30, **common)
    gpudec.sweep("G=133,171 crc=0x43 K=32 zt", ebn0_db=1, max_list=4, errors=40, label="Größe 4", **common)
    gpudec.sweep("punctured-zt-v4-m4", 3.5, seed=2**64 - 1, errors=20, **common)
    gpudec.sweep("lte-pbch", -2, max_list=16, errors=10, **common)
    gpudec.sweep("G=7,5 K=20 zt", -3, method="viterbi", errors=1200, **common)
    gpudec.sweep("standard-zt-v4-m5", 3, seed=7, shard="2/3", errors=None, max_frames=RESUMED_FRAMES, **common)
    gpudec.save(out, gpudec.estimate_fer("standard-tb-v4-m5", 7, samples=200, seed=3))
    for channel in ("hard", "quantized:3", "quantized:4:0.25", "rayleigh"):
        gpudec.sweep("G=15,17 crc=0x13 K=24 tb", 2, channel=channel, max_list=[2, 64], errors=20, **common)
    gpudec.sweep("G=7,5 crc=0xB K=16 zt", 2, min_confidence=0.9, errors=50, **common)
    gpudec.sweep("G=7,5 crc=0x13 K=16 zt", 1, max_list=4, count="undetected", errors=10, **common)
    gpudec.estimate_fer("G=7,5 crc=0x13 K=32 zt", 8, max_list=[2, None], samples=500, **common)
    gpudec.estimate_fer("G=7,5 crc=0xB K=9 tb", 7, method="wava", max_list=8, count="undetected", samples=500, **common)


if __name__ == "__main__":
    write("results.h5")
    rows = [
        {"stored": contents(record), "fresh": counts(run_on(record)) if record.kind == "count" else None}
        for record in gpudec.load("results.h5")
    ]
    Path("results.json").write_text("[\n" + ",\n".join(map(json.dumps, rows)) + "\n]\n")
