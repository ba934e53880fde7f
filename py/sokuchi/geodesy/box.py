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

    def holds_all(self, latitude: Floats, longitude: Floats, margin: float = 0.0) -> bool:
        sides = ((latitude, self.south, self.north), (longitude, self.west, self.east))
        return all(
            not own.size or low - margin <= own.min() <= own.max() <= high + margin
            for own, low, high in sides
        )


# Japan with all its waters and more. Beyond it a number is a mistake, such as exchanged columns.
JAPAN = Box(10, 55, 110, 165)
