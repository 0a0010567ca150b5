"""The kinds of link that an experiment can run."""
