"""Long studies and timings. Run ``python -m benchmarks --help``."""
