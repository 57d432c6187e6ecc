"""Every picture: curves of results, and trellis diagrams."""

from gpudec.plots.curves import plot_ber, plot_fer, plot_mean_rank, plot_rank_distribution
from gpudec.plots.saving import PLOT_KINDS, save_plot, save_trellis
from gpudec.plots.trellis_diagrams import MAX_TEXT_MEMORY, plot_trellis, trellis_text

__all__ = [
    "MAX_TEXT_MEMORY",
    "PLOT_KINDS",
    "plot_ber",
    "plot_fer",
    "plot_mean_rank",
    "plot_rank_distribution",
    "plot_trellis",
    "save_plot",
    "save_trellis",
    "trellis_text",
]
