"""The test for jumps and kinks: the ``published`` one, and the ``adaptive`` one.

For the latter, ``whitening`` inverts the noise models, and ``models`` pairs each with
stiffnesses of the trend. ``evidence`` weighs a break under all of them, against the
``threshold`` of a search over all times. ``search`` picks the breaks, allowing for the
noise's ``loudness``, and ``finding`` gives their intervals.
"""
