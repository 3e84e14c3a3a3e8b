"""Move lagwise's models and data to and from R, and check its results against R's packages.

Importing it needs neither R nor rpy2. R starts on the first call that uses it.
"""

from ._checks import crosscheck
from ._frames import from_data_frame, to_data_frame
from ._from_gstat import from_gstat
from ._parameters import to_fields, to_geomodels, to_geor, to_nlme
from ._report import Report, Row
from ._session import RError, RNotFoundError
from ._to_gstat import to_gstat

__all__ = [
    "RError",
    "RNotFoundError",
    "Report",
    "Row",
    "crosscheck",
    "from_data_frame",
    "from_gstat",
    "to_data_frame",
    "to_fields",
    "to_geomodels",
    "to_geor",
    "to_gstat",
    "to_nlme",
]
