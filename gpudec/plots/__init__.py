"""Every picture: curves of results, spectra and designs, and trellis diagrams."""

from gpudec.plots.curves import plot_ber, plot_fer
from gpudec.plots.distances import plot_design, plot_spectrum
from gpudec.plots.ranks import plot_mean_rank, plot_rank_distribution
from gpudec.plots.saving import PLOT_KINDS, check_plot, save_plot, save_trellis
from gpudec.plots.trellis_diagrams import MAX_TEXT_MEMORY, plot_trellis, trellis_text
from gpudec.plots.undetected import plot_list_limit, plot_trade_off

__all__ = [
    "MAX_TEXT_MEMORY",
    "PLOT_KINDS",
    "check_plot",
    "plot_ber",
    "plot_design",
    "plot_fer",
    "plot_list_limit",
    "plot_mean_rank",
    "plot_rank_distribution",
    "plot_spectrum",
    "plot_trade_off",
    "plot_trellis",
    "save_plot",
    "save_trellis",
    "trellis_text",
]
