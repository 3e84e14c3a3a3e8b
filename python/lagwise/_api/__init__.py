"""What users call and hold: thin results whose methods call downward."""
