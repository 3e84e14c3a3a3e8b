"""The `lagwise` command.

`parser`, `flags`, `values` and `grammar` read the command line. `inputs` and `targets` turn it into
the library's objects, `commands` calls the library, and `output` prints and writes.
"""

from .run import main

__all__ = ["main"]
