"""Rest zones: their files, the area that they cover, and what the pace does in them."""

import cmath

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from imperfect import STEP, World, wander
from matplotlib.path import Path as Polygon
from PIL import Image

from unpredictable_ros import PaceTable, UnpredictableError
from unpredictable_ros.control.state import Pose, Twist
from unpredictable_ros.control.transforms import Transforms
from unpredictable_ros.control.zones.files import ZoneSettings, read_zones
from unpredictable_ros.safety.reasons import Reason
from unpredictable_ros.safety.rest import Rest

TABLE = PaceTable.load("husky_pace")
seeds = st.integers(0, 10**6)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("zones")


def zones_of(folder, content, margin=0.0):
    (path := folder / "zones.yaml").write_text(content if isinstance(content, str) else yaml.safe_dump(content))
    return read_zones(ZoneSettings(str(path), margin))


def mask_of(folder, image, name="mask.png", **description):
    image.save(folder / name)
    return zones_of(folder, {"image": name, "resolution": 0.5, "origin": [0, 0, 0]} | description)


@given(seeds)
def test_overlapping_polygons_cover_what_matplotlib_says(folder, seed):
    rng = np.random.default_rng(seed)
    angles = np.arange(7) + rng.uniform(0, 0.2, 7)
    stars = [rng.normal() + rng.uniform(0.5, 3, 7) * np.exp(0.89j * sense * angles) for sense in (1, -1)]
    corners = [np.c_[star.real, star.imag] for star in stars]
    zones = zones_of(folder, {"zones": {f"zone {number}": each.tolist() for number, each in enumerate(corners)}})
    scattered = rng.normal(0, 2, (300, 2))
    huddled = rng.normal(0, 2, 2) + rng.normal(0, 0.01, (300, 2))
    for points in (scattered, huddled):
        expected = np.any([Polygon(each).contains_points(points) for each in corners], axis=0)
        assert (zones.cover(points @ [1, 1j]) == expected).all()


@given(seeds, st.floats(-3, 3))
def test_a_mask_covers_its_dark_cells_wherever_it_lies(folder, seed, heading):
    rng = np.random.default_rng(seed)
    dark = rng.random((9, 14)) < 0.5
    zones = mask_of(folder, Image.fromarray(np.uint8(255 * ~dark)), "mask.pgm", origin=[3, -2, heading])
    rows, columns = np.indices(dark.shape)
    cells = columns + rng.uniform(0.01, 0.99) + 1j * (8 - rows + rng.uniform(0.01, 0.99))
    assert (zones.cover(3 - 2j + cells * cmath.rect(0.5, heading)) == dark).all()
    assert zones.outline.area == pytest.approx(0.25 * dark.sum())


@pytest.mark.parametrize(
    ("description", "marked"),
    [
        ({}, [0, 60]),
        ({"mode": "scale", "occupied_thresh": 1.0, "free_thresh": 0.0}, [0, 60, 128, 205]),
        ({"mode": "raw"}, [60]),
        ({"negate": 1}, [205, 255]),
    ],
)
@pytest.mark.parametrize("kind", ["L", "RGB", "RGBA", "P", "16 bits"])
def test_a_mask_is_read_as_nav2_reads_it(folder, description, marked, kind):
    shades = np.array([[0, 60, 128, 205, 255]], np.uint8)
    image = (
        Image.fromarray(257 * shades.astype(np.uint16)) if kind == "16 bits" else Image.fromarray(shades).convert(kind)
    )
    assert shades[0, mask_of(folder, image, **description).cover(np.arange(5) / 2 + 0.25 + 0.25j)].tolist() == marked


def test_a_clear_or_white_mask_and_an_empty_list_mark_nothing(folder):
    assert mask_of(folder, Image.new("RGBA", (4, 4), (0, 0, 0, 0))) is None
    assert mask_of(folder, Image.new("L", (4, 4), 255)) is None
    assert zones_of(folder, "zones:") is None


@pytest.mark.parametrize(
    "corners",
    ["[[0, 0], [2, 0], [2, 1], [0, 1]]", "[0, 0, 0, 1, 2, 1, 2, 0, 0, 0]", '"[[0.0, 0.0], [2, 0], [2, 1], [0, 1]]"'],
)
def test_a_polygon_may_be_written_in_any_of_nav2s_ways_and_has_its_margin(folder, corners):
    zones = zones_of(folder, f"format: 1\nzones:\n  door: {corners}", margin=0.5)
    assert zones.cover(np.array([1 + 0.5j, 2.49, 2.51, -0.35 - 0.35j, -0.36 - 0.36j])).tolist() == [1, 1, 0, 1, 0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("doors: {a: [0, 0, 1, 0, 1, 1]}", "neither 'zones'"),
        ("zones: [[0, 0], [1, 0], [1, 1]]", "'name: corners'"),
        ("zones: {lift: [[0, 0], [1, 0], [0, 1], [1, 1]]}", "sides of the zone 'lift' cross"),
        ("zones: {lift: [[0, 0], [1, 1]]}", "'lift' has no area"),
        ("zones: {lift: []}", "'lift' must be a list of corners"),
        ("zones: {lift: [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]]}", "'lift' must be a list of corners"),
        ("zones: {lift: [[0, 0], [1, .nan], [1, 1]]}", "must be finite"),
        ({"zones": {"lift": list(range(2002))}}, "limit of 1,000 corners"),
        ("format: 2\nzones: {}", "upgrade"),
        ("image: gone.pgm\nresolution: 0.05\norigin: [0, 0, 0]", "gone.pgm: No such file"),
        ("image: zones.yaml\nresolution: 0.05\norigin: [0, 0, 0]", "no image"),
        ("image: gone.pgm\norigin: [0, 0, 0]", "'resolution' is missing"),
    ],
)
def test_a_faulty_file_gets_one_line_with_the_cause(folder, content, cause):
    with pytest.raises(UnpredictableError, match=f"zones.yaml: [^\n]*{cause}"):
        zones_of(folder, content)


def test_a_mask_that_is_too_large_or_too_ragged_is_refused(folder):
    with pytest.raises(UnpredictableError, match="limit of 25,000,000 cells"):
        mask_of(folder, Image.new("1", (6000, 5000)))
    with pytest.raises(UnpredictableError, match="limit of 20,000 edges"):
        mask_of(folder, Image.fromarray(np.random.default_rng(0).random((300, 300)) < 0.5))


def drive_among(zones, seed, command, seconds, locate=None):
    world = World(seed=seed)
    rest = Rest(zones, locate or (lambda _: world.base.pose))
    return wander(world, seconds, lambda _: command, table=TABLE, operator=lambda chain: setattr(chain, "rest", rest))


@settings(max_examples=12)
@given(seeds, st.floats(0.4, 1), st.sampled_from([0, 0.1]))
def test_the_robot_crosses_a_zone_at_its_commanded_speed_and_changes_over_smoothly(folder, seed, speed, curvature):
    zones = zones_of(folder, "zones: {door: [4, -9, 5, -9, 5, 9, 4, 9]}", margin=0.3)
    steps = drive_among(zones, seed, Twist(speed + 0j, curvature * speed), 70)
    steps = [step for step in steps if step.pose.position.real < 8 and step.pose.heading < 1]
    inside = [step for step in steps if 3.7 < step.pose.position.real < 5.3]
    assert inside and all(step.sent == step.nominal and Reason.REST_ZONE in step.reasons for step in inside)
    assert np.abs(np.diff([step.sent.linear for step in steps])).max() <= STEP + 1e-6
    assert all(2.9 < step.pose.position.real <= 5.3 for step in steps if Reason.REST_ZONE in step.reasons)


def test_a_zone_beside_the_way_changes_nothing_and_an_unknown_place_rests_everywhere(folder):
    zones, ahead = zones_of(folder, "zones: {ramp: [0, 0.6, 20, 0.6, 20, 2]}", margin=0.5), Twist(1 + 0j, 0.0)
    assert not any(step.reasons for step in drive_among(zones, 0, ahead, 20)[30:])
    lost = drive_among(zones, 0, ahead, 20, locate=lambda _: None)[30:]
    assert all(step.sent == ahead and step.reasons == {Reason.PLACE_UNKNOWN} for step in lost)


def test_transforms_join_any_two_frames_while_they_are_fresh():
    transforms = Transforms()
    transforms.see("/earth", "map", Pose(100j, 0.0), None)
    transforms.see("earth", "odom", Pose(1 + 100j, np.pi / 2), received=10.0)
    transforms.see("odom", "base_link", Pose(2 + 0j, 0.1), received=10.5)
    assert transforms.pose_of("base_link", "map", 10.9) == pytest.approx((1 + 2j, np.pi / 2 + 0.1))
    assert transforms.pose_of("base_link", "map", 11.1) is None
    transforms.see("base_link", "earth", Pose(), None)  # a loop
    assert transforms.pose_of("base_link", "elsewhere", 10.9) is None
