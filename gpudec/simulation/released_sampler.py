"""The importance sampler, as the driver sees it."""

from gpudec.simulation.sampling.sampler import *  # noqa: F403
