"""Containers in, arrays with times and names out; parameter checks."""
