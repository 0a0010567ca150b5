"""One pass over a stream, and the statistics that it gathers."""
