"""Pairwise likelihood."""
