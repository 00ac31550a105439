"""From a file to rows of cells, and from a cell to a number with its unit."""
