"""Groups of series that share a trend."""
