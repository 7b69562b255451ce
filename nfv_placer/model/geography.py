"""Geographic coordinates."""

from math import asin, cos, radians, sin, sqrt
from typing import NamedTuple

EARTH_RADIUS_KM = 6371.0


class Coordinates(NamedTuple):
    """Latitude and longitude in degrees."""

    latitude: float
    longitude: float

    def km_to(self, other: "Coordinates") -> float:
        """The great-circle distance, by the haversine formula."""
        here, there = radians(self.latitude), radians(other.latitude)
        east = radians(other.longitude - self.longitude)
        haversine = sin((there - here) / 2) ** 2 + cos(here) * cos(there) * sin(east / 2) ** 2
        return 2 * EARTH_RADIUS_KM * asin(min(1.0, sqrt(haversine)))
