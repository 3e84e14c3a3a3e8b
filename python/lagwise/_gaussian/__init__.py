"""What follows from a model at some sites: its matrices, quadratic forms and fields."""
