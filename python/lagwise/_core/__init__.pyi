from . import nested as nested
from . import runtime as runtime

__version__: str
