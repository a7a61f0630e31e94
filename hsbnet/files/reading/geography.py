"""Turn the coordinates of users and stations into metres on one plane."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from hsbnet.arrays import Floats
from hsbnet.errors import InputError
from hsbnet.files.reading.table import Table

_EQUATOR_RADIUS_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_990_14e-3  # WGS 84
_MOST_RADIUS_M = 500e3  # Within this, the tangent plane shortens distances by under 0.4%.
_METRES, _DEGREES = ("x_m", "y_m"), ("latitude", "longitude")
COORDINATES = _METRES + _DEGREES


def has_coordinates(table: Table) -> bool:
    """Whether the table has a column of coordinates."""
    return any(name in table for name in COORDINATES)


def positions_m(tables: list[Table], notes: list[str] | None = None) -> list[Floats]:
    """Return each table's positions, of shape (rows, 2). Stations come first, if given."""
    notes = [] if notes is None else notes
    for table in tables:
        _require_coordinates(table)
    in_metres, in_degrees = (all(_has(t, pair) for t in tables) for pair in (_METRES, _DEGREES))
    if not (in_metres or in_degrees):
        raise InputError(
            f"{tables[0].path} and {tables[1].path}: one is in metres and the other in degrees"
        )
    projected = _projected_m(tables) if in_degrees else []
    given = [_pairs(table, _METRES) for table in tables] if in_metres else []
    if in_metres and in_degrees and not _same_distances(given, projected):
        notes.append("x and y disagree with latitude and longitude, which are used instead")
        in_metres = False
    elif not in_degrees:
        _refuse_degrees(tables, given)
        if np.abs(np.vstack(given)).min() > 1e6:  # No UTM easting is so large.
            notes.append("x and y are taken as true metres; a web map's are stretched")
    for table in tables:
        table.report(skip=_DEGREES if in_metres else _METRES)
    return given if in_metres else projected


def _has(table: Table, pair: tuple[str, str]) -> bool:
    return all(name in table for name in pair)


def _pairs(table: Table, pair: tuple[str, str]) -> Floats:
    return np.column_stack([table.numbers(name) for name in pair])


def _require_coordinates(table: Table) -> None:
    if _has(table, _METRES) or _has(table, _DEGREES):
        return
    for pair in _METRES, _DEGREES:
        if any(name in table for name in pair):
            table.require(*pair)
    raise InputError(
        f"{table.path}: no coordinates among {', '.join(table.headers)}; add columns x_m "
        "and y_m, or latitude and longitude, or name yours with --column x_m=HEADER, or "
        "give the SINR of each link with --links"
    )


def _same_distances(first: list[Floats], second: list[Floats]) -> bool:
    a, b = (np.linalg.norm(np.vstack(p) - p[0][0], axis=1) for p in (first, second))
    return np.allclose(a, b, rtol=0.01, atol=0.01 * b.max())


def _refuse_degrees(tables: list[Table], places: list[Floats]) -> None:
    """Refuse places that would be absurdly close in metres, and plausible in degrees."""
    bare = not any(table.states_unit("x_m") for table in tables)
    everywhere = np.vstack(places)
    cases = [(table, place, 0.5) for table, place in zip(tables, places, strict=True)]
    if bare and (everywhere % 1).any():  # With no unit, and with decimals, more is suspect.
        cases.append((tables[0], everywhere, 10))
    for table, place, least_m in cases:
        if 0 < np.ptp(place, axis=0).max() < least_m and 0.5 < np.abs(place).max() <= 180:
            raise table.error(
                0,
                "x_m",
                "these look like degrees; name them longitude and latitude, as with --column "
                "longitude=X --column latitude=Y, or x_m and y_m if they are metres",
            )


def _projected_m(tables: list[Table]) -> list[Floats]:
    degrees = [_pairs(table, _DEGREES) for table in tables]
    points = [_earth_centred_m(*pair.T) for pair in degrees]
    centre = points[0][KDTree(points[0]).query(np.median(points[0], axis=0))[1]]
    for table, angles, point in zip(tables, degrees, points, strict=True):
        distance_m = np.linalg.norm(point - centre, axis=1)
        if distance_m.max() > _MOST_RADIUS_M:
            index = int(np.argmax(distance_m > _MOST_RADIUS_M))
            swapped_m = np.linalg.norm(_earth_centred_m(*angles[index, ::-1]) - centre)
            hint = "are latitude and longitude swapped?"
            if swapped_m > _MOST_RADIUS_M:
                hint = f"the limit is {_MOST_RADIUS_M / 1e3:.0f} km, so check the signs and digits"
            far = f"{distance_m[index] / 1e3:,.0f} km from the middle of {tables[0].path}"
            raise table.error(index, "latitude", f"this place is {far}; {hint}")
    up = centre / [1, 1, 1 - _ECCENTRICITY_SQUARED]
    turn = np.arctan2(centre[1], centre[0])
    east = np.array([-np.sin(turn), np.cos(turn), 0])
    axes = np.column_stack([east, np.cross(up / np.linalg.norm(up), east)])
    return [(point - centre) @ axes for point in points]


def _earth_centred_m(latitude: Floats, longitude: Floats) -> Floats:
    north, east = np.radians(latitude), np.radians(longitude)
    normal_m = _EQUATOR_RADIUS_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    axial_m = normal_m * np.cos(north)
    polar_m = normal_m * (1 - _ECCENTRICITY_SQUARED) * np.sin(north)
    return np.stack([axial_m * np.cos(east), axial_m * np.sin(east), polar_m], axis=-1)
