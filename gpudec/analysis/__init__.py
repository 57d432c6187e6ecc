"""Spectra, CRC design, bounds and complexity."""

from gpudec.analysis import bounds
from gpudec.analysis.bounds.formulas import check_bound_options
from gpudec.analysis.cost import Complexity, approximate_mean_rank, complexity
from gpudec.analysis.distances.codewords import light_codewords, low_weight_codewords
from gpudec.analysis.distances.design import design_crc, distance_bound
from gpudec.analysis.distances.puncturing import PuncturingDesign, design_puncturing
from gpudec.analysis.distances.ranking import Candidate, CrcDesign, Polynomials, crc_text
from gpudec.analysis.distances.search.screening import DesignMethod
from gpudec.analysis.distances.spectra import spectrum
from gpudec.analysis.distances.split_bound import SplitBound, split_union_bound
from gpudec.analysis.distances.union import union_bound
from gpudec.analysis.gap import Gap
from gpudec.moved import old_routes

__all__ = [
    "Candidate",
    "Complexity",
    "CrcDesign",
    "DesignMethod",
    "Gap",
    "Polynomials",
    "PuncturingDesign",
    "SplitBound",
    "approximate_mean_rank",
    "bounds",
    "check_bound_options",
    "complexity",
    "crc_text",
    "design_crc",
    "design_puncturing",
    "distance_bound",
    "light_codewords",
    "low_weight_codewords",
    "spectrum",
    "split_union_bound",
    "union_bound",
]

__getattr__ = old_routes(__name__, __all__)
