"""Standard errors, intervals and the comparison of fits."""
