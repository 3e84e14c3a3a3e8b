"""Fits and models in files that every later release opens. See docs/saving.md for the format."""

from .files import load, save

__all__ = ["load", "save"]
