"""One model for several data sets, wherever they are kept."""
