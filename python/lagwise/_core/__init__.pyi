from . import (
    batch as batch,
    geometry as geometry,
    latent as latent,
    model as model,
    multivariate as multivariate,
    nested as nested,
    pairwise as pairwise,
    prediction as prediction,
    quadratic as quadratic,
    runtime as runtime,
    search as search,
    simulation as simulation,
    terms as terms,
    uncertainty as uncertainty,
    variogram as variogram,
    vecchia as vecchia,
)

__version__: str
