"""From a network to a program, and from its solution back to the network."""
