"""Reading users' files.

1. `formats` opens a file, through `text`, `workbook`, `parquet` or `vectors`. `rows` tells the
   table from what surrounds it, and `quick` is the short cut for large text. The result is `Cells`.
2. `table` makes clean columns of those, through `numbers`, `dates` and `missing`.
3. `read` makes `Data` of the columns, through `long` or `wide`, and `sites` for a network.
"""

from .read import read
from .table import read_table

__all__ = ["read", "read_table"]
