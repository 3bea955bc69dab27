"""What a search for constant gains needs to know about a kind of controller."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from impdwell.dynamics.arrays import Array
from impdwell.model.exact.matrices import Matrix
from impdwell.model.problem import Problem

STATE_MATRIX = "A"  # of a controller: its entries are no gains


@dataclass(frozen=True)
class Start:
    """Gains to start from, all in one vector, and for each a size that counts as moderate."""

    gains: Array
    units: Array


class Structure(ABC):
    """`shapes` has the matrices to choose. `shrinks` unless its starts are moderate already."""

    problem: Problem
    shapes: dict[str, tuple[int, int]]
    shrinks: bool = True

    @abstractmethod
    def closed(self, gains: Mapping[str, Matrix]) -> Problem:
        """The problem with these gains, as the user will see it."""

    def affine(self, gains: Mapping[str, Matrix]) -> Problem:
        """The same loop, in a form whose core is affine in the gains."""
        return self.closed(gains)

    @abstractmethod
    def usual_rate(self) -> float:
        """The decay to aim at where none is asked for."""

    @abstractmethod
    def starts(self, aim: float) -> list[Start]:
        """The most moderate first."""

    def unpacked(self, vector: Array) -> dict[str, Array]:
        ends = np.cumsum([rows * columns for rows, columns in self.shapes.values()])
        parts = zip(self.shapes.items(), np.split(vector, ends[:-1]), strict=True)
        return {name: part.reshape(shape) for (name, shape), part in parts}

    def are_gains(self) -> Array:
        """Which entries of the vector count towards the peak gain."""
        return np.concatenate(
            [np.full(r * c, name != STATE_MATRIX) for name, (r, c) in self.shapes.items()]
        )
