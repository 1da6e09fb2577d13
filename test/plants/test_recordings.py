"""`target.csv`, on small files of the shapes that the makers' programs write."""

import numpy as np
import pytest

from encirclement_ros.cli import main
from encirclement_ros.errors import InputError
from encirclement_ros.settings.world import TargetSettings
from encirclement_ros.sim.recordings import read_recording, samples

PATH = [(1.5, 2, 3), (2.5, 4, 3)]
MOTIVE = """Format Version,1.23,Take Name,"a, b",Length Units,Millimeters,Coordinate Space,Global

,Type,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,Rigid Body,,Marker,,
,Name,Car,Car,Car,Car,Car,Car,Car,Car,Car:Marker1,Car:Marker1,Car:Marker1
,ID,1,1,1,1,1,1,1,1,2,2,2
,,Rotation,Rotation,Rotation,Rotation,Position,Position,Position,Error,Position,Position,Position
Frame,Time (Seconds),X,Y,Z,W,X,Y,Z,,X,Y,Z
0,0.0,0,0,0,1,1500,3000,-2000,0.1,9,8,7
60,0.5,0,0,0,1,2500,3000,-4000,0.1,9,8,7
"""
VICON = """Objects
100
,,Global Angle wand:wand,,,,,,Global Angle target:target,,,,,
Frame,Sub Frame,RX,RY,RZ,TX,TY,TZ,RX,RY,RZ,TX,TY,TZ
,,rad,rad,rad,mm,mm,mm,rad,rad,rad,mm,mm,mm
1,0,0,0,0,9,8,7,0,0,0,1500,2000,3000
51,0,0,0,0,,,,0,0,0,2500,4000,3000

Trajectories
100
"""
PLOTJUGGLER = """__time,/a/odom/pose/pose/position/x,/a/odom/pose/pose/position/y,\
/b/pose/orientation/x,/b/pose/orientation/y,/b/pose/position/x,/b/pose/position/y,/b/pose/position/z
1700000000.0,,,0,0,1.5,2,3
1700000000.2,9,8,,,,,
1700000000.5,,,0,0,2.5,4,3
"""
PLAIN = "time,x,y,z\n0,1.5,2,3\n0.5,2.5,4,3\n"
FILES = {
    "windows": PLAIN.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
    "old mac": PLAIN.replace("\n", "\r"),
    "unicode text": PLAIN.replace(",", "\t").title().encode("utf-16"),
    "code page": "note;z;y;x;time\ncafé;3;2;1.5;0\n;3;4;2.5;0.5\n".encode("cp1252"),
    "trace": "time,name,x,y,z\n0,r1,9,9,9\n0,target,1.5,2,3\n0.5,target,2.5,4,3\n",
    "title": "Walk of 3 May\n\nrate: 2 Hz, by x and y\n" + PLAIN,
    "units row": "time,x,y,z\nms,cm,cm,cm\n0,150,200,300\n500,250,400,300\n",
    "units in the header": "t [s],x_mm,y (mm),z [mm]\n0,1500,2000,3000\n0.5,2500,4000,3000\n",
    "excel": "sep=;\n" + PLAIN.replace(",", ";").replace(".", ","),
    "quoted commas": 'time,x,y,z\n0,"1,5",2,3\n"0,5","2,5",4,3\n',
    "more columns": "time,t,x,y,z,tx,ty\n0,7,1.5,2,3,9,9\n0.5,7,2.5,4,3,9,9\n",
    "tum": "# a path\n# timestamp tx ty tz qx qy qz qw\n5 1.5 2 3 0 0 0 1\n5.5 2.5 4 3 0 0 0 1\n",
    "bare tum": "1.3e9 1.5 2 3 0 0.6 0 0.8\n1300000000.5 2.5 4 3 0 0 0 1\n",
    "euroc": "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_x [], v_RS_R_x [m s^-1]\n"
    "1400000000000000000,1.5,2,3,0,9\n1400000000500000000,2.5,4,3,0,9\n",
    "motive": MOTIVE,
    "vicon": VICON,
}


def read(tmp_path, content, **keys):
    file = tmp_path / "path.csv"
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_recording(TargetSettings(csv=str(file), **keys))


def assert_is_the_path(recording):
    assert list(recording.times) == pytest.approx([0, 0.5], abs=1e-6)
    assert np.allclose(list(recording.points), PATH)
    assert recording.warnings == []


@pytest.mark.parametrize("name", FILES)
def test_a_file_reads_like_the_clean_one(tmp_path, name):
    assert_is_the_path(read(tmp_path, FILES[name]))


def test_keys_say_what_a_file_does_not(tmp_path):
    text = "time,x,y,z\n0,150,200,-200\n500,250,200,-400\n"
    assert_is_the_path(read(tmp_path, text, unit="cm", time_unit="ms", up="y", offset=(0, 0, 1)))
    assert_is_the_path(read(tmp_path, PLOTJUGGLER, body="b"))
    assert read(tmp_path, MOTIVE, body="Marker1").points[0] == pytest.approx((0.009, -0.007, 0.008))
    assert read(tmp_path, VICON, body="wand").points[0] == pytest.approx((0.009, 0.008, 0.007))


def test_a_few_bad_rows_are_skipped_and_counted(tmp_path):
    rows = [f"{tick / 100},{1 + tick / 1000},0,2" for tick in range(20_000)]
    rows[7], rows[90], rows[500], rows[501] = rows[6], "0.9,,,", "5,0,0,0", "5.01,0,0,0"
    recording = read(tmp_path, "time,x,y,z\n" + "\n".join(rows))
    assert len(recording.times) == 19_996
    assert recording.warnings == [
        "skipped 1 of its samples for a repeated stamp, the first at line 9",
        "skipped 1 of its samples for a missing value, the first at line 92",
        "skipped 2 of its samples for a hidden body at 0, 0, 0, the first at line 502",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ":1: .* header"),
        ("0,1,2,3\n", ":1: .* header"),
        ("time,x,y,z\n", "no row"),
        ("time,x,y,z\n0,1,nan,3\n", ":2: .* a missing value"),
        ("time,x,y,z\n0,1,two,3\n", ":2: .* 'y' is 'two'"),
        ("time,x,y,z\n3,1,2,3\n2,1,2,3\n1,1,2,3\n", ":3: .* time must increase"),
        ("time,x,y\n0,1,5,2,5\n", ":2: .* decimal commas"),
        ("time;x;y\n0,5;1.234;2\n", ":2: .* decimal mark"),
        ("time,x [in],y [in]\n0,1,2\n", "'in'.* target.unit"),
        ("time,name,x,y\n0,r1,1,2\n", "target.body to one of 'r1'"),
        ("Frame,Time,X,Y,Z,W,X,Y,Z,,X,Y,Z\n" + "0," * 12 + "0\n", "'X' is repeated.* 3, 7, 11"),
        (PLOTJUGGLER, "target.body to one of '/a/odom.*', '/b'"),
    ],
)
def test_an_unusable_or_ambiguous_file_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_a_missing_file_a_wrong_body_and_too_many_samples_are_refused(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        read_recording(TargetSettings(csv=str(tmp_path / "none.csv")))
    with pytest.raises(InputError, match="did you mean 'Car'"):
        read(tmp_path, MOTIVE, body="car")
    monkeypatch.setattr(samples, "MAX_SAMPLES", 1)
    with pytest.raises(InputError, match=r":3: .* keep fewer"):
        read(tmp_path, PLAIN)


@pytest.mark.parametrize(("platform", "status"), [("point", 0), ("quadrotor", 2)])
def test_check_names_the_unit_key_for_a_file_in_millimetres(tmp_path, capsys, platform, status):
    (tmp_path / "walk.csv").write_text("time,x,y,z\n0,0,0,2000\n10,900,0,2000\n")
    scenario = tmp_path / "team.yaml"
    robot = f"{{name: r1, platform: {platform}, position: [3, 0, 2]}}"
    scenario.write_text(f"target: {{csv: walk.csv}}\nrobots: [{robot}]")
    assert main(["check", str(scenario)]) == status
    assert "target.unit" in capsys.readouterr().err
    assert main(["check", str(scenario), "--set", "target.unit=mm"]) == 0
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("body", ["/mocap/ball/pose", "ball", "cart"])
def test_a_pose_topic_or_a_frame_is_read_from_a_bag(tmp_path, body):
    pytest.importorskip("rosbags")
    from encirclement_ros.report.storage.bag import BagWriter, standard_types

    store, bag = standard_types(), BagWriter(tmp_path / "bag")

    def make(name, *fields):
        return store.types[name.replace("/", "/msg/")](*fields)

    for index, point in enumerate(PATH):
        header = make(
            "std_msgs/Header", make("builtin_interfaces/Time", 9, index * 500_000_000), ""
        )
        level = make("geometry_msgs/Quaternion", 0, 0, 0, 1)
        pose = make("geometry_msgs/Pose", make("geometry_msgs/Point", *point), level)
        link = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", *point), level)
        stamped = make("geometry_msgs/PoseStamped", header, pose)
        frames = make(
            "tf2_msgs/TFMessage", [make("geometry_msgs/TransformStamped", header, "cart", link)]
        )
        for topic, message in (("/mocap/ball/pose", stamped), ("/other", stamped), ("/tf", frames)):
            kind = message.__msgtype__
            bag.write(topic, kind, index + 1, bytes(store.serialize_cdr(message, kind)))
    bag.close()
    assert_is_the_path(read_recording(TargetSettings(csv=str(tmp_path / "bag"), body=body)))
    with pytest.raises(InputError, match="several bodies"):
        read_recording(TargetSettings(csv=str(tmp_path / "bag")))
