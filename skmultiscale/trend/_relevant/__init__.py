"""The test for a change that is both large and lasting."""
