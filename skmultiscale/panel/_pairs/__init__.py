"""What every comparison of pairs of series shares."""
