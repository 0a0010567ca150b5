"""Precoders: from the streams to what the antennas send."""
