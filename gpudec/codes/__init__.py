"""What a code is: polynomials, CRCs, encoders and names."""

from gpudec.codes.catalog.names import code_families, code_names, origin_of
from gpudec.codes.code import Code, stored_code
from gpudec.codes.crc import Crc
from gpudec.codes.description import bare_parity_checks
from gpudec.codes.explain import explain
from gpudec.codes.rows import symbol_shape
from gpudec.codes.structure import Termination
from gpudec.moved import old_routes

__all__ = [
    "Code",
    "Crc",
    "Termination",
    "bare_parity_checks",
    "code_families",
    "code_names",
    "explain",
    "origin_of",
    "stored_code",
    "symbol_shape",
]

__getattr__ = old_routes(__name__, __all__)
