"""A rectangle in latitude and longitude."""

from typing import NamedTuple

from sokuchi.result import Floats, Mask


class Box(NamedTuple):
    """A rectangle given by its edges, in degrees."""

    south: float
    north: float
    west: float
    east: float

    def holds(self, latitude: Floats, longitude: Floats, margin: float = 0.0) -> Mask:
        """Return which points lie in the box, widened on every side by `margin` degrees.

        A point on an edge is inside. A point with a NaN coordinate is not.
        """
        return (
            (latitude >= self.south - margin)
            & (latitude <= self.north + margin)
            & (longitude >= self.west - margin)
            & (longitude <= self.east + margin)
        )

    def holds_all(self, latitude: Floats, longitude: Floats, margin: float = 0.0) -> bool:
        """Return whether `holds` is true of every point, looking only at the extreme coordinates."""
        axes = ((latitude, self.south, self.north), (longitude, self.west, self.east))
        return all(
            not degrees.size or low - margin <= degrees.min() <= degrees.max() <= high + margin
            for degrees, low, high in axes
        )


# Japan with all its waters and more. Beyond it a number is a mistake, such as exchanged columns.
JAPAN = Box(10, 55, 110, 165)
