"""The engine, third part: simulated nulls, verdicts and rejected intervals."""
