"""Where signals come from: the number of sources, and their angles of arrival."""
