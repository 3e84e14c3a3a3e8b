"""Errors, threads, progress, geometry and files: what every layer may use."""
