"""Proved dwell-time stability, and controller design, for linear systems that flow and jump.

The names below are the public API. They load on first use, which keeps `impdwell --help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

if TYPE_CHECKING:
    from impdwell.api import (
        analyze,
        bisect,
        check,
        export,
        load,
        loads,
        margins,
        performance,
        plot,
        render,
        reproduce,
        save,
        simulate,
        solvers,
        stability_map,
        synthesize,
        timing,
        verify,
    )
    from impdwell.model.errors import ImpdwellError, InternalError, ProblemError, SolverError
    from impdwell.model.evidence.certificates import Certificate, Verification
    from impdwell.model.evidence.witness import Refutation, Witness
    from impdwell.model.logs import Timing
    from impdwell.model.loops.build import loop
    from impdwell.model.problem import Problem
    from impdwell.model.results import (
        Analysis,
        Bracket,
        Controller,
        Design,
        Margins,
        Performance,
        Simulation,
        StabilityMap,
    )
    from impdwell.model.systems.build import impulsive, sampled_data, switched
    from impdwell.model.systems.dwell import DwellTime, dwell_time

__all__ = [
    "Analysis",
    "Bracket",
    "Certificate",
    "Controller",
    "Design",
    "DwellTime",
    "ImpdwellError",
    "InternalError",
    "Margins",
    "Performance",
    "Problem",
    "ProblemError",
    "Refutation",
    "Simulation",
    "SolverError",
    "StabilityMap",
    "Timing",
    "Verification",
    "Witness",
    "analyze",
    "bisect",
    "check",
    "dwell_time",
    "export",
    "impulsive",
    "load",
    "loads",
    "loop",
    "margins",
    "performance",
    "plot",
    "render",
    "reproduce",
    "sampled_data",
    "save",
    "simulate",
    "solvers",
    "stability_map",
    "switched",
    "synthesize",
    "timing",
    "verify",
]
_MODEL = (
    "systems.build",
    "evidence.certificates",
    "systems.dwell",
    "errors",
    "logs",
    "loops.build",
    "problem",
    "results",
    "evidence.witness",
)


def __getattr__(name: str) -> Any:
    for module in ("api", *(f"model.{part}" for part in _MODEL)) if name in __all__ else ():
        if hasattr(found := import_module(f"impdwell.{module}"), name):
            return getattr(found, name)
    raise AttributeError(f"module 'impdwell' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
