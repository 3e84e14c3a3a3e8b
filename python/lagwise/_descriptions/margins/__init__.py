"""How a measured value relates to the hidden Gaussian field."""

from .base import Margin as Margin
from .choice import MarginOption as MarginOption, margin_of as margin_of
from .predictive import Predictive as Predictive
from .transform import IDENTITY as IDENTITY, Transform as Transform
