"""What lies between encoder and decoder: the channels, the scales of the SNR, and its range."""

from gpudec.channels.models import CHANNEL_NAMES, BuiltInChannel, parse_channel
from gpudec.channels.snr import (
    amplitudes,
    bits_per_channel_use,
    check_snr,
    reported_ebn0_db,
    rounded_db,
    snr_above_ebn0_db,
    snr_of_ebn0,
)
from gpudec.channels.user import Channel

__all__ = [
    "CHANNEL_NAMES",
    "BuiltInChannel",
    "Channel",
    "amplitudes",
    "bits_per_channel_use",
    "check_snr",
    "parse_channel",
    "reported_ebn0_db",
    "rounded_db",
    "snr_above_ebn0_db",
    "snr_of_ebn0",
]
