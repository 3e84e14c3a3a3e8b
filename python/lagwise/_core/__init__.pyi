from . import batch as batch
from . import geometry as geometry
from . import model as model
from . import multivariate as multivariate
from . import nested as nested
from . import pairwise as pairwise
from . import prediction as prediction
from . import quadratic as quadratic
from . import runtime as runtime
from . import search as search
from . import simulation as simulation
from . import uncertainty as uncertainty
from . import variogram as variogram
from . import vecchia as vecchia

__version__: str
