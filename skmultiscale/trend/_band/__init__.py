"""The simultaneous band for a smooth trend."""
