"""The test for jumps and kinks."""
