"""Following the chains' phases after they were calibrated."""
