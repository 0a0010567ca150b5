"""Waveforms on samples: their frames, and how to find, shift and demodulate them."""
