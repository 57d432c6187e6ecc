"""Users' own soft values and bits: read and written a batch at a time, and checked for a wrong convention."""

from gpudec.framefiles.conventions import Suggestion, suggest_convention
from gpudec.framefiles.formats import FORMATS, Format
from gpudec.framefiles.framing import Frames, Layout
from gpudec.framefiles.reading.opening import read_frames
from gpudec.framefiles.soft import llr_batches, to_llr
from gpudec.framefiles.writing import is_pipe, output_stream, write_frames

__all__ = [
    "FORMATS",
    "Format",
    "Frames",
    "Layout",
    "Suggestion",
    "is_pipe",
    "llr_batches",
    "output_stream",
    "read_frames",
    "suggest_convention",
    "to_llr",
    "write_frames",
]
