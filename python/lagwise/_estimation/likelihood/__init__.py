"""The exact likelihood and its approximations by blocks."""
