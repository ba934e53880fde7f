"""A rectangle in latitude and longitude."""

from typing import NamedTuple

from sokuchi.result import Floats, Mask


class Box(NamedTuple):
    south: float
    north: float
    west: float
    east: float

    def holds(self, latitude: Floats, longitude: Floats, margin: float = 0.0) -> Mask:
        """Edges count as inside; NaN does not."""
        return (
            (latitude >= self.south - margin)
            & (latitude <= self.north + margin)
            & (longitude >= self.west - margin)
            & (longitude <= self.east + margin)
        )


# Japan with all its waters and more. Beyond it a number is a mistake, such as exchanged columns.
JAPAN = Box(10, 55, 110, 165)
