"""Find where heat could flow in a circle, and how much."""
