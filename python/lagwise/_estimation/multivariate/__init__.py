"""Several variables: the linear model of coregionalization."""
