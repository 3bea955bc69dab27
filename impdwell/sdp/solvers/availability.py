"""Which solvers work on this machine, and why the others do not."""

import importlib
import os
from dataclasses import dataclass
from types import ModuleType

from impdwell.model.options import SOLVERS
from impdwell.model.results import SolverStatus

_LICENCE_CODES = range(1000, 1030)
_REMEDY = "Put a valid licence at ~/mosek/mosek.lic, or name it in MOSEKLM_LICENSE_FILE"
_LICENCE_FAULTS = {
    1001: "the MOSEK licence has expired",
    1002: "the MOSEK licence is for an older version of MOSEK",
    1008: "no MOSEK licence file was found",
}


def licence_fault(error: BaseException) -> str | None:
    """The cause and the remedy, if this is one of MOSEK's licence errors."""
    if not type(error).__module__.startswith("mosek"):
        return None
    errno = getattr(error, "errno", None)
    code = getattr(errno, "value", errno)
    if code is None or int(code) not in _LICENCE_CODES:
        return None
    cause = _LICENCE_FAULTS.get(int(code), "the MOSEK licence cannot be used")
    return f"{cause} (error {int(code)}). {_REMEDY}"


@dataclass(frozen=True)
class Obstacle:
    """Why a solver cannot be used. It is `absent` if nobody set it up, and otherwise broken."""

    reason: str
    absent: bool = False


def obstacle(solver: str) -> Obstacle | None:
    """Importable is not usable: MOSEK also needs its licence."""
    try:
        module = importlib.import_module(solver)
    except (ImportError, OSError) as error:
        if not isinstance(error, ModuleNotFoundError) or error.name != solver:
            return Obstacle(f"{solver} is installed, but does not load: {error}")
        remedy = f"Install it with `pip install {solver}`"
        if solver == "mosek":
            remedy += "; it also needs a licence"
        return Obstacle(f"{solver} is not installed. {remedy}", absent=True)
    return _licence_obstacle(module) if solver == "mosek" else None


def _licence_obstacle(mosek: ModuleType) -> Obstacle | None:
    import picos
    from picos.solvers.solver_mosek import MOSEKSolver

    try:
        # A process should have one Env, and PICOS keeps the one that the solves will use.
        environment = MOSEKSolver(picos.Problem()).env
        environment.checkoutlicense(mosek.feature.pton)  # conic; pts alone is for linear programs
    except mosek.Error as error:
        no_file = error.errno == mosek.rescode.err_missing_license_file
        absent = no_file and not os.environ.get("MOSEKLM_LICENSE_FILE")
        return Obstacle(licence_fault(error) or f"MOSEK does not start: {error}", absent)
    return None


def solver_statuses() -> tuple[SolverStatus, ...]:
    statuses: list[SolverStatus] = []
    for name in SOLVERS[1:]:
        found = obstacle(name)
        reason = found.reason if found else None
        chosen = reason is None and not any(status.chosen for status in statuses)
        statuses.append(SolverStatus(name, _version(name), reason, chosen))
    return tuple(statuses)


def _version(package: str) -> str | None:
    from importlib import metadata  # slow to import, and only `impdwell solvers` needs it

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
