"""The engine, second part: noise models and the variances of windows."""
