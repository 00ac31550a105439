"""Choose sizes for a long period: relax, roll with the sizes held, and bound over all sizes."""
