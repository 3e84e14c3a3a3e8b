"""Empirical variograms, and the fits by least squares."""

__all__: list[str] = []
