"""Recordings from autopilots, phones and the ROS command line: read right, or refused by cause."""

import struct

import numpy as np
import pytest
import yaml

from encirclement_ros.cli import main
from encirclement_ros.errors import InputError
from encirclement_ros.settings.datum import Datum
from encirclement_ros.settings.world import TargetSettings
from encirclement_ros.sim.recordings import read_recording

PATH = [(1.5, 2, 3), (2.5, 4, 3)]
DATUM = Datum(latitude=48.0, longitude=11.0, altitude=500.0)
# At 48 degrees north, a degree is 111,190 m northwards and 74,625 m eastwards.
FIXES = [(48 + y / 111_190, 11 + x / 74_625, 500 + z) for x, y, z in PATH]
POINT = '<trkpt lat="{:.9f}" lon="{:.9f}"><ele>{}</ele><time>2025-05-31T14:30:0{}Z</time></trkpt>'
GPX = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<gpx version="1.1" creator="a phone" '
    'xmlns="http://www.topografix.com/GPX/1/1"><trk><trkseg>'
    + "".join(POINT.format(*fix, time) for fix, time in zip(FIXES, ("0", "0.5"), strict=True))
    + "</trkseg></trk></gpx>"
)


def ulog():
    def message(kind, payload):
        return struct.pack("<HB", len(payload), ord(kind)) + payload

    fields = b"vehicle_local_position:uint64_t timestamp;float x;float y;float z;bool xy_valid;"
    rows = [(900_000, 0, 0, 0, False), (1_000_000, 2, 1.5, -3, True), (1_500_000, 4, 2.5, -3, True)]
    return b"".join(
        [
            b"ULog\x01\x12\x35\x01" + bytes(8),
            message("F", fields),
            message("A", struct.pack("<BH", 0, 1) + b"vehicle_local_position"),
            *(message("D", struct.pack("<HQfff?", 1, *row)) for row in rows),
        ]
    )


def echoed(middle="", end=""):
    stamps = ("1700000000,0", "1700000000,500000000")
    rows = zip(stamps, PATH, strict=True)
    return "".join(f"{t},map,{middle}{x},{y},{z},0.0,0.0,0.0,1.0{end}\n" for t, (x, y, z) in rows)


FILES = {
    "ulog2csv": "timestamp,timestamp_sample,x,y,z,vx,xy_valid\n"
    "900000,0,0,0,0,0,0\n1000000,0,2,1.5,-3,0,1\n1500000,0,4,2.5,-3,0,1\n",
    "PX4 in PlotJuggler": "__time,"
    + ",".join(f"vehicle_local_position/{axis}" for axis in "xyz")
    + "\n1.0,2,1.5,-3\n1.5,4,2.5,-3\n",
    "ulog": ulog(),
    "a height column": "time,x,y,height\n0,1.5,2,3\n0.5,2.5,4,3\n",
    "north, east, down": "time,north,east,down\n0,2,1.5,-3\n0.5,4,2.5,-3\n",
    "fixes": "time,latitude,longitude,altitude\n"
    + "".join(f"{n / 2},{a:.9f},{b:.9f},{c}\n" for n, (a, b, c) in enumerate(FIXES)),
    "gpx": GPX,
    "an echoed pose": echoed(),
    "echoed odometry": echoed("base_link,", ",0.0" * 78),
}


def read(folder, content, datum=DATUM, **keys):
    path = folder / "walk.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_recording(TargetSettings(csv=str(path), **keys), datum)


@pytest.mark.parametrize("name", FILES)
def test_each_gives_the_same_path(tmp_path, name):
    recording = read(tmp_path, FILES[name])
    assert list(recording.times) == pytest.approx([0.0, 0.5])
    assert np.array(list(recording.points)) == pytest.approx(np.array(PATH), abs=2e-3)


def test_a_key_says_that_plain_columns_are_north_east_down(tmp_path):
    recording = read(tmp_path, "time,x,y,z\n0,2,1.5,-3\n0.5,4,2.5,-3\n", axes="ned")
    assert list(recording.points) == PATH


@pytest.mark.parametrize(
    ("content", "datum", "words"),
    [
        (GPX, None, "need world.datum; set it, as to {latitude: 48.0000"),
        (FILES["fixes"], Datum(latitude=11.0, longitude=48.0), "not swapped"),
        (GPX.replace("<gpx", '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx'), DATUM, "entities"),
        (GPX[:-40], DATUM, "damaged GPX"),
        ("1700000000,0,map,0.1,0.2\n", DATUM, "`ros2 topic echo --csv` of a message that is not"),
        ("time,id,x,y\n0,7,0,0\n0,8,5,5\n1,7,1,0\n1,8,6,5\n", DATUM, "'id' names several bodies"),
    ],
    ids=["no datum", "swapped", "entities", "cut short", "another message", "two bodies"],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, content, datum, words):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, content, datum)
    assert words in str(refusal.value) and "walk.csv" in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("time,x,y,z\n0,0,0,-2\n9,1,0,-2\n", "2.0 m below the ground; set target.axes to ned"),
        ("time,x,y,depth\n0,0,0,2\n9,1,0,2\n", "and not 'depth'"),
        ("0 691000 5334000 2 0 0 0 1\n9 691001 5334000 2 0 0 0 1\n", "set target.offset to"),
    ],
    ids=["buried", "unread column", "UTM"],
)
def test_check_warns_of_what_may_have_been_misread(tmp_path, capsys, content, words):
    (tmp_path / "walk.csv").write_text(content)
    scenario = {"target": {"csv": "walk.csv"}, "robots": [{"name": "r1", "position": [3, 0, 2]}]}
    (tmp_path / "team.yaml").write_text(yaml.safe_dump(scenario))
    assert main(["check", str(tmp_path / "team.yaml")]) == 0
    assert words in "".join(capsys.readouterr())
