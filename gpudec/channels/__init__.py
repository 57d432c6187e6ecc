"""What lies between encoder and decoder: the scales of the SNR, and its range."""

from gpudec.channels.snr import amplitudes, check_snr, reported_ebn0_db, rounded_db, snr_above_ebn0_db, snr_of_ebn0

__all__ = ["amplitudes", "check_snr", "reported_ebn0_db", "rounded_db", "snr_above_ebn0_db", "snr_of_ebn0"]
