"""Which series have different trends, and when."""
