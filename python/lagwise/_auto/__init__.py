"""The search behind `lw.auto`: candidates are fitted, validated, calibrated and weighted."""
