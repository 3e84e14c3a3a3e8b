"""The ways out: summaries, plots and files. They take plain records."""
