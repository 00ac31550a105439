from pypsa_chp.solve.program import Program, Solution
from pypsa_chp.solve.solver import Solver


def search(program: Program, solver: Solver, gap: float) -> Solution:
    return solver.solve(program, gap)
