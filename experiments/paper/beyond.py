"""Past the paper: a better CRC for the headline code, far down the tail, and CRCs of degree 13 to 16."""

import numpy as np

import gpudec
from experiments.paper.curves import curve
from experiments.paper.study import Study, interval, panels


def far_tail(study: Study) -> None:
    figure, (ax,) = panels(width=6.4)
    records, estimates = [], []
    snrs = study.pick(np.arange(5.5, 8.51, 0.25).tolist(), [8])
    for text in ("standard-tb-v6-m10", "standard-tb-v6-m10 crc=0x419"):
        estimates.append([study.estimate(text, snr_db) for snr_db in snrs])
        records += [*curve(study, text, text), *estimates[-1]]
    gpudec.plot_fer(records, ax=ax, label=lambda r: f"CRC 0x{r.code.crc:X}")
    study.save(figure, "far-tail")
    rows = [
        [
            f"{pair[0].snr_db:g}",
            *(f"{e.fer:.3e} ± {e.standard_error / e.fer:.2%}" for e in pair),
            f"{pair[0].fer / pair[1].fer:.2f}",
        ]
        for pair in list(zip(*estimates, strict=True))[::2]
    ]
    study.table("far-tail", ["SNR (dB)", "FER with 0x529", "FER with 0x419", "Ratio"], rows)


def long_crcs(study: Study) -> None:
    rows = []
    for series in ("standard-zt", "punctured-zt", "standard-tb", "punctured-tb"):
        for degree in study.pick(range(13, 17), range(3, 4)):
            code = study.best_code(f"{series}-v6-m0", degree)
            found = study.crossing(code, "long-crcs")
            gap = found.gap()
            best = [f"0x{code.crc:X}", *min(gpudec.spectrum(code, max_weight=12).items())]
            measured = [f"{found.snr_db:.2f}", interval(gap.db, gap.low, gap.high)]
            rows.append([series, degree, code.message_length, *best, *measured])
    study.table("long-crcs", ["Code, v = 6", "m", "K", "CRC", "d_min", "A", "SNR (dB)", "Gap to RCU (dB)"], rows)


def run(study: Study) -> None:
    far_tail(study)
    long_crcs(study)
