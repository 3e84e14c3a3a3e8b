"""Tests of hypotheses."""

__all__: list[str] = []
