"""What lies between encoder and decoder: the channels, the scales of the SNR, and its range."""

from gpudec.channels.models import BuiltInChannel, parse_channel
from gpudec.channels.snr import amplitudes, check_snr, reported_ebn0_db, rounded_db, snr_above_ebn0_db, snr_of_ebn0
from gpudec.channels.user import Channel

__all__ = [
    "BuiltInChannel",
    "Channel",
    "amplitudes",
    "check_snr",
    "parse_channel",
    "reported_ebn0_db",
    "rounded_db",
    "snr_above_ebn0_db",
    "snr_of_ebn0",
]
