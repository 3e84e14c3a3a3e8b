"""Nested sampling designs."""
