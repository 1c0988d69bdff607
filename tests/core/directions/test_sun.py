"""The sun's place, against NREL's example and pvlib."""

import datetime as dt

import numpy as np
import pytest

from conecast.core import sun_direction


def test_the_example_of_nrel():
    when = dt.datetime(2003, 10, 17, 12, 30, 30, tzinfo=dt.timezone(dt.timedelta(hours=-7)))
    east, north, up = sun_direction(39.742476, -105.1786, when)
    angles = np.degrees([np.arctan2(east, north) % (2 * np.pi), np.arcsin(up)])
    assert angles == pytest.approx([194.340, 39.872], abs=0.01)


@pytest.mark.parametrize(
    "place", [(90, 0), (-90, 30), (0, 180), (-17, -180), (51.5, -0.13), (-33.9, 151.2)]
)
def test_against_pvlib_from_1950_to_2100(place, rng):
    pvlib, start = pytest.importorskip("pvlib"), dt.datetime(1950, 1, 1, tzinfo=dt.UTC)
    times = [start + dt.timedelta(days=day) for day in rng.uniform(0, 151 * 365.25, 400)]
    theirs = pvlib.solarposition.get_solarposition(times, *place)
    turn, rise = np.radians(theirs[["azimuth", "elevation"]].to_numpy().T)
    wanted = np.array([np.sin(turn) * np.cos(rise), np.cos(turn) * np.cos(rise), np.sin(rise)]).T
    ours = np.array([sun_direction(*place, when) for when in times])
    assert np.degrees(np.linalg.norm(ours - wanted, axis=1)).max() < 0.02


@pytest.mark.parametrize(
    ("latitude", "when", "cause"),
    [
        (0, dt.datetime(2026, 1, 1), "time zone"),
        (91, dt.datetime.now(dt.UTC), "latitude"),
        (np.nan, None, "latitude"),
    ],
)
def test_bad_input(latitude, when, cause):
    with pytest.raises(ValueError, match=cause):
        sun_direction(latitude, 0, when)
