"""Which solvers work on this machine, and why the others do not."""

import importlib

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


def obstacle(solver: str) -> str | None:
    """Why a solver cannot be used here. Importable is not usable: MOSEK also needs its licence."""
    try:
        module = importlib.import_module(solver)
    except (ImportError, OSError):
        return f"{solver} is not installed. Install it with `pip install {solver}`"
    if solver == "mosek":
        try:
            with module.Env() as environment:
                environment.checkoutlicense(module.feature.pts)
        except module.Error as error:
            return licence_fault(error) or f"MOSEK does not start: {error}"
    return None


def solver_statuses() -> tuple[SolverStatus, ...]:
    statuses: list[SolverStatus] = []
    for name in SOLVERS[1:]:
        reason = obstacle(name)
        chosen = reason is None and not any(status.chosen for status in statuses)
        statuses.append(SolverStatus(name, _version(name), reason, chosen))
    return tuple(statuses)


def _version(package: str) -> str | None:
    from importlib import metadata  # slow to import, and only `impdwell solvers` needs it

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None
