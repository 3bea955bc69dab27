"""That some boxes cover another."""

from collections.abc import Sequence
from fractions import Fraction

from impdwell.model.evidence.certificates import Box
from impdwell.proof.work import spend


def covers(whole: Box, boxes: Sequence[Box]) -> bool:
    """Cut the whole along the boxes' faces, until each part lies in one box."""
    parts = [(dict(whole), boxes)]
    while parts:
        part, near = parts.pop()
        spend(10 * (1 + len(near) * len(part)))
        near = [box for box in near if all(_overlap(box[name], part[name]) for name in part)]
        if not near:
            return False
        cuts = [
            [(name, face) for name, (a, b) in part.items() for face in box[name] if a < face < b]
            for box in near
        ]
        if all(cuts):  # no box holds the whole part, so cut as near to a middle as a face lies
            name, face = min(
                (cut for each in cuts for cut in each), key=lambda it: _off_centre(part, *it)
            )
            a, b = part[name]
            parts += [(part | {name: half}, near) for half in ((a, face), (face, b))]
    return True


def _overlap(cell: tuple[Fraction, Fraction], part: tuple[Fraction, Fraction]) -> bool:
    """Whether they share more than an end; or the whole part, where that is one point."""
    if part[0] == part[1]:
        return cell[0] <= part[0] <= cell[1]
    return max(cell[0], part[0]) < min(cell[1], part[1])


def _off_centre(part: Box, name: str, face: Fraction) -> Fraction:
    a, b = part[name]
    return abs((face - a) / (b - a) - Fraction(1, 2))
