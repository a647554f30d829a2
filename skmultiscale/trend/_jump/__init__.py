"""The test for jumps and kinks: the ``published`` one, and the ``adaptive`` one.

The latter runs the search of ``_regression`` with the models and rules in ``settings``.
``_innovations`` corrects it for noise that is not normal or not homoscedastic, and
``detection`` turns its breaks into a verdict with intervals.
"""
