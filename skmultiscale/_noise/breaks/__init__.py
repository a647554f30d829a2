"""Tell steps and kinks from noise and from a smooth trend.

``whitening`` inverts the noise models, and ``models`` pairs each with stiffnesses of the
trend. ``evidence`` weighs a break under all of them, against the ``threshold`` of a
search over all times. ``search`` picks the breaks, allowing for the noise's ``loudness``.
"""
