"""Reading users' files."""

from .read import read
from .table import read_table as read_table

__all__ = ["read"]
