"""Filter banks, null simulation and intervals: arrays in, arrays out."""
