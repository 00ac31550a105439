"""Mixed-integer programs as arrays, their solvers and the search. Knows nothing of PyPSA."""
