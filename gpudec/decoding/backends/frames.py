"""A job's channel as the kernels of either back end take it."""

from typing import NamedTuple

from gpudec.channels import Channel
from gpudec.channels.models import KINDS
from gpudec.decoding.job import Job


class KernelChannel(NamedTuple):
    """The fields of the kernels' `Channel` besides the seed."""

    stream: int
    amplitude: float
    kind: int
    bits: int
    step: float

    @classmethod
    def of(cls, job: Job) -> "KernelChannel":
        model = job.channel_model
        if isinstance(model, Channel):
            raise NotImplementedError(f"The kernels do not draw {job.channel_name}.")
        return cls(job.noise_stream, job.amplitude, KINDS.index(model.kind), model.bits or 1, model.step or 1.0)
