"""Which series of counts differ, and when."""
