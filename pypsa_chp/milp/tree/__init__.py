"""Our own branch and bound over the decisions that make most of the gap."""
