"""The engine, third part: noise models and the variances of windows."""
