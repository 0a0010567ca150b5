"""The receiver at work on a recording or a stream, and what is kept of it."""
