"""Fits and models in files that every later release opens. See docs/saving.md for the format.

`_base/archive.py` is the container, and `record` hands out its fields once they are checked. The
other modules each write and read one kind of thing.
"""
