"""A form y'Py for each node of the lotteries, whose expected value falls from reset to reset."""

from impdwell.model.core.form import Core
from impdwell.model.evidence.moments import MeanSquareFunction
from impdwell.model.performance.driven import Driven
from impdwell.proof.random.moments import check_falling


def check(core: Core, function: MeanSquareFunction) -> None:
    check_falling(Driven.without_sources(core), function.basis, function.P)
