"""The decoders, and the cpu and cuda back ends behind one small interface."""

from gpudec._cpu import Cancel, Cancelled
from gpudec.decoding.api import PathList, decode, decode_list, decode_quietly
from gpudec.decoding.backends.cuda.check import check_gpu
from gpudec.decoding.backends.cuda.program.report import KernelReport, compile_kernels
from gpudec.decoding.backends.frames import generate_frames
from gpudec.decoding.backends.interface import Backend, BackendName, DecodeResult
from gpudec.decoding.backends.selection import cuda_device_count, cuda_devices, diagnose, select_backend
from gpudec.decoding.chance import ChancePasses, ChancePassWarning, false_alarm_rate
from gpudec.decoding.job import RANK_EDGES, STEPS, Job, Tally
from gpudec.decoding.methods import METHODS, Method, properties_of
from gpudec.decoding.streams.decoder import Slip, StreamDecoder, StreamResult, decode_stream
from gpudec.decoding.streams.encoding import StreamEncoder, encode_stream, stream_code
from gpudec.moved import old_routes

__all__ = [
    "METHODS",
    "RANK_EDGES",
    "STEPS",
    "Backend",
    "BackendName",
    "Cancel",
    "Cancelled",
    "ChancePassWarning",
    "ChancePasses",
    "DecodeResult",
    "Job",
    "KernelReport",
    "Method",
    "PathList",
    "Slip",
    "StreamDecoder",
    "StreamEncoder",
    "StreamResult",
    "Tally",
    "check_gpu",
    "compile_kernels",
    "cuda_device_count",
    "cuda_devices",
    "decode",
    "decode_list",
    "decode_quietly",
    "decode_stream",
    "diagnose",
    "encode_stream",
    "false_alarm_rate",
    "generate_frames",
    "properties_of",
    "select_backend",
    "stream_code",
]

__getattr__ = old_routes(__name__, __all__)
