"""What a user states: models and trends. They know nothing of methods."""
