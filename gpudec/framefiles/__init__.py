"""Users' own soft values and bits: read and written a batch at a time, and checked for a wrong convention."""

from gpudec.decoding.chance import ChancePasses, false_alarm_rate
from gpudec.framefiles.diagnosis.conventions import (
    Suggestion,
    can_tell_sign,
    diagnose_frames,
    diagnose_stream,
    suggest_convention,
)
from gpudec.framefiles.formats import FORMATS, INPUT_FORMATS, Format, InputFormat
from gpudec.framefiles.framing import BitOrder, ComplexAs, Frames, Layout, PartialFrameError
from gpudec.framefiles.reading.opening import read_frames
from gpudec.framefiles.soft import llr_batches, to_llr
from gpudec.framefiles.writing import Write, is_pipe, output_format, output_stream, write_frames

__all__ = [
    "FORMATS",
    "INPUT_FORMATS",
    "BitOrder",
    "ChancePasses",
    "ComplexAs",
    "Format",
    "Frames",
    "InputFormat",
    "Layout",
    "PartialFrameError",
    "Suggestion",
    "Write",
    "can_tell_sign",
    "diagnose_frames",
    "diagnose_stream",
    "false_alarm_rate",
    "is_pipe",
    "llr_batches",
    "output_format",
    "output_stream",
    "read_frames",
    "suggest_convention",
    "to_llr",
    "write_frames",
]
