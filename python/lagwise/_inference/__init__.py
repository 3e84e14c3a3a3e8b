"""The uses of an estimate: uncertainty, prediction and simulation."""
