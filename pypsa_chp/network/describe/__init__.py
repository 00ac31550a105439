"""The public verbs that add to a plant or change it."""
