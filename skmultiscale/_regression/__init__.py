"""The engine, second part: bases, least squares, and the search for breaks."""
