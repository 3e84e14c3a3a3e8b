"""Geostatistics in space and time: fast fits, honest errors, predictions."""

from . import datasets as datasets
from ._batch import *  # noqa: F403
from ._core import __version__ as __version__
from ._data import *  # noqa: F403
from ._errors import DataError as DataError
from ._errors import FitWarning as FitWarning
from ._errors import ModelError as ModelError
from ._files import *  # noqa: F403
from ._fitting import *  # noqa: F403
from ._hypotheses import *  # noqa: F403
from ._likelihood import *  # noqa: F403
from ._models import *  # noqa: F403
from ._multivariate import *  # noqa: F403
from ._nested import *  # noqa: F403
from ._prediction import *  # noqa: F403
from ._saving import *  # noqa: F403
from ._threads import get_threads as get_threads
from ._threads import set_threads as set_threads
from ._uncertainty import *  # noqa: F403
from ._variogram import *  # noqa: F403
