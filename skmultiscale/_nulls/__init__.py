"""The engine, fourth part: simulated nulls, verdicts and rejected intervals."""
