"""Systems that come with the package."""

from pypsa_chp.cases.reference import STUDY, Case, ieee30

__all__ = ["STUDY", "Case", "ieee30"]
