"""Heat-led operation: first the heat alone, then the power around it."""
