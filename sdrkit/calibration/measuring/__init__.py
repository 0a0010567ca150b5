"""From a survey of a common source to each chain's error."""
