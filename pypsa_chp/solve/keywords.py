"""Take the keywords of PyPSA's `n.optimize` in ours."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import pypsa
from pypsa.optimization.optimize import OptimizationAccessor

from pypsa_chp.checks import number
from pypsa_chp.errors import InputError, did_you_mean

_FOR_THE_MODEL = {*inspect.signature(OptimizationAccessor.create_model).parameters}
_FOR_THE_MODEL -= {"self", "snapshots", "kwargs"}
# PyPSA hands any other keyword to the solver. These are the usual ones; the rest may be typos.
_FOR_THE_SOLVER = {"mip_rel_gap", "mip_abs_gap", "threads", "random_seed"}


class Keywords(NamedTuple):
    solver_options: dict[str, Any]
    model_kwargs: dict[str, Any]
    verbose: bool
    solver_name: str

    @classmethod
    def of(
        cls,
        function: Callable[..., Any],
        given: dict[str, Any],
        solver_options: dict[str, Any] | None,
        model_kwargs: dict[str, Any] | None,
        verbose: bool,
        solver_name: str | None = None,
    ) -> Keywords:
        """The options of `function`, with those of PyPSA's that are `given` sorted in.

        What is None comes from `pypsa.options.params.optimize`, as in PyPSA.
        """
        defaults = pypsa.options.params.optimize
        for_solver = dict(defaults.solver_options if solver_options is None else solver_options)
        for_model = dict(defaults.model_kwargs if model_kwargs is None else model_kwargs)
        for key, value in given.items():
            if key in _FOR_THE_MODEL:
                for_model[key] = value
            elif key in _FOR_THE_SOLVER:
                for_solver[key] = value
            elif key == "log_to_console":
                verbose = verbose or bool(value)
            elif key == "assign_all_duals" and value:
                raise InputError(
                    "assign_all_duals is not supported: chp.optimize gives only the marginal "
                    "prices, and the duals of global constraints."
                )
            # An infeasible case is always explained.
            elif key not in ("assign_all_duals", "compute_infeasibilities"):
                known = [*inspect.signature(function).parameters, *_FOR_THE_MODEL]
                hint = did_you_mean(key, known) or " A solver's options go in solver_options."
                raise InputError(f"unknown keyword {key}={value!r}.{hint}")
        for key in (key for key in for_solver if str(key).lower() == "threads"):
            for_solver[key] = int(number(for_solver[key], "threads", whole=True))
        name = defaults.solver_name if solver_name is None else solver_name
        return cls(for_solver, for_model, verbose, name)
