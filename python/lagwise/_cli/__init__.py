"""The `lagwise` command."""

from .run import main as main
