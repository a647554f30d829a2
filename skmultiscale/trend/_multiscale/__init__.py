"""The multiscale test, and SiZer, which scans the same windows."""
