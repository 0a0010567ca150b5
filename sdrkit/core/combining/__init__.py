"""Combiners: from what the antennas hear to the streams."""
