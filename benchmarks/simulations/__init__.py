"""Long simulations of false-positive rates, power and coverage, to be run by pytest."""
