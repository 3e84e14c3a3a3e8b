"""Gaussian random fields, free or conditional on data."""
