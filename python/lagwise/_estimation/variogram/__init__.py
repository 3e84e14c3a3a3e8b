"""Empirical variograms, the fits by least squares, and MIVQ."""
