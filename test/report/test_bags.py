import json
import shutil

import numpy as np
import pytest
from made_runs import TARGET, assert_agree, judged, orbit, ring, roster

from encirclement_ros import geometry as geo
from encirclement_ros.cli import main
from encirclement_ros.errors import InputError
from encirclement_ros.report.judge.context import RunContext, ScriptReader
from encirclement_ros.report.storage.bag import BagWriter, standard_types
from encirclement_ros.report.storage.reading import read_run
from encirclement_ros.scenario.loader import dump_scenario
from encirclement_ros.wire.records import Codec
from encirclement_ros.wire.truth import GROUND_TRUTH, Truth

rosbag2 = pytest.importorskip("rosbags.rosbag2")
mcap_reader = pytest.importorskip("mcap.reader")

TYPES = standard_types()
EPOCH = 1.7e9
ODOMETRY = "nav_msgs/msg/Odometry"


def make(kind, *fields):
    return TYPES.types[kind.replace("/", "/msg/")](*fields)


def header(stamp):
    time = make("builtin_interfaces/Time", *divmod(round(stamp * 1e9), 10**9))
    return make("std_msgs/Header", time, "")


def odometry(stamp, position, velocity):
    point, level = make("geometry_msgs/Point", *position), (0.0, 0.0, 0.0, 1.0)
    pose = make("geometry_msgs/Pose", point, make("geometry_msgs/Quaternion", *level))
    vectors = (make("geometry_msgs/Vector3", *each) for each in (velocity, geo.ZERO))
    return make(
        "nav_msgs/Odometry",
        header(stamp),
        "",
        make("geometry_msgs/PoseWithCovariance", pose, np.zeros(36)),
        make(
            "geometry_msgs/TwistWithCovariance", make("geometry_msgs/Twist", *vectors), np.zeros(36)
        ),
    )


def truth_records(snapshots, scenario):
    context = RunContext.of(scenario)
    script = ScriptReader(context.script)
    for now in snapshots:
        labels, values = Codec(Truth).encode(
            Truth.of(now, now.time, context.body, {}, script.due(now.time))
        )
        empty = np.zeros(0)
        fields = (header(now.time), labels, np.array(values), empty, empty)
        yield "/lab/ground_truth", now.time, make("sensor_msgs/JointState", *fields)


def odometry_records(clock_error=0.0):
    """Three robots that report at 10 Hz, each at its own moment."""
    for tick in range(120):
        time, name = tick / 30, f"r{tick % 3 + 1}"
        here, later = ring(time, 3).positions[name], ring(time + 1e-6, 3).positions[name]
        stamp = EPOCH + time + (clock_error if name == "r2" else 0.0)
        velocity = geo.scale(geo.subtract(later, here), 1e6)
        yield f"/{name}/odom", time, odometry(stamp, here, velocity)
        yield "/target/odom", time, odometry(EPOCH + time, TARGET, geo.ZERO)


def serialised(records):
    for path, time, message in records:
        kind = message.__msgtype__
        yield path, kind, round((EPOCH + time) * 1e9), bytes(TYPES.serialize_cdr(message, kind))


def write_plainly(path, records, storage):
    """As `ros2 bag record` would: by another writer, with nothing else in the folder."""
    with rosbag2.Writer(path, version=9, storage_plugin=rosbag2.StoragePlugin[storage]) as writer:
        connections = {}
        for topic, kind, time, data in serialised(records):
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=TYPES)
            writer.write(connections[topic], time, data)
    return path


@pytest.fixture
def flushed(tmp_path):
    """An open bag of three seconds, flushed after each."""
    writer = BagWriter(tmp_path / "bag")
    for tick, record in enumerate(serialised(truth_records(orbit(3), roster(3)))):
        writer.write(*record)
        if tick % 20 == 0:
            writer.flush()
    return writer


def test_the_official_reader_finds_every_message_through_the_index(tmp_path, flushed):
    flushed.close()
    with (tmp_path / "bag" / "bag.mcap").open("rb") as file:
        reader = mcap_reader.make_reader(file, validate_crcs=True)
        assert len(reader.get_summary().chunk_indexes) == 4
        assert [schema.name for schema, _, _ in reader.iter_messages()] == [GROUND_TRUTH.type] * 61
    assert sorted(file.name for file in (tmp_path / "bag").iterdir()) == [
        "bag.mcap",
        "metadata.yaml",
    ]
    with pytest.raises(InputError, match="already"):
        BagWriter(tmp_path / "bag")


def test_a_bag_that_was_never_closed_is_read_to_its_last_whole_chunk(tmp_path, flushed):
    killed = shutil.copytree(tmp_path / "bag", tmp_path / "killed")
    flushed.close()
    run = read_run(killed)
    assert (run.summary.verdict, run.summary.duration, run.summary.interrupted) == ("pass", 3, True)
    assert "cut short" in run.warnings[0]
    file = killed / "bag.mcap"
    file.write_bytes(file.read_bytes()[:-1000])
    assert read_run(file).summary.duration == 2.0


def test_a_split_sqlite_bag_with_a_torn_last_file_is_read_up_to_that(tmp_path):
    records, bag = list(truth_records(orbit(3), roster(3))), tmp_path / "split"
    bag.mkdir()
    for number, part in enumerate((records[:21], records[21:41], records[41:])):
        (file,) = write_plainly(tmp_path / f"part{number}", part, "SQLITE3").glob("*.db3")
        content = file.read_bytes()
        (bag / f"split_{number}.db3").write_bytes(content[:5000] if number == 2 else content)
    run = read_run(bag)
    assert (run.summary.duration, run.summary.interrupted) == (2.0, True)
    assert "cut short" in run.warnings[0]


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_bag_with_no_scenario_gives_the_verdict_of_the_trace(tmp_path, storage):
    events = [{"time": 1.0, "action": "move", "robot": "r1", "position": (-9.0, 0.0, 3.0)}]
    scenario = roster(3, "quadrotor", safety={"radius": 0.4}, events=events)
    run = list(orbit(3))
    for now in run[20:]:
        now.positions["r1"] = (-9.0, 0.0, 3.0)
    run[40] = run[40]._replace(contacts=(("r2", "wall"),))
    bag = write_plainly(tmp_path / "recording", truth_records(run, scenario), storage)
    ours, theirs = (json.loads(s.to_json()) for s in (read_run(bag).summary, judged(run, scenario)))
    assert_agree(ours, theirs)
    assert (ours["stages"][1]["cause"], ours["collision_count"]) == ("r1 moved", 1)


@pytest.mark.parametrize("clock_error", [0.0, 2.0])
def test_odometry_of_different_ages_and_clocks_is_judged_at_common_times(tmp_path, clock_error):
    bag = write_plainly(tmp_path / "recording", odometry_records(clock_error), "MCAP")
    (bag / "scenario.yaml").write_text(dump_scenario(roster(3)))
    final = read_run(bag).summary.final
    assert final.held
    assert final.radius_error < 0.01
    assert final.gap_error < 0.001


def test_a_bag_of_nothing_but_odometry_has_its_task_inferred_and_says_so(tmp_path, capsys):
    bag = write_plainly(tmp_path / "recording", odometry_records(), "MCAP")
    assert main(["report", str(bag / "recording.mcap")]) == 0
    assert "suggest radius 2 m and 0.8 rad/s" in capsys.readouterr().err
    assert "inferred" in (bag / "recording_report" / "report.html").read_text()


def test_a_bag_of_something_else_is_refused_with_what_to_record(tmp_path):
    records = [("/chatter", 0.0, make("std_msgs/String", "hello"))]
    with pytest.raises(InputError, match="record ground_truth"):
        read_run(write_plainly(tmp_path / "other", records, "MCAP"))
    (tmp_path / "text.mcap").write_text("no bag")
    with pytest.raises(InputError, match="no message can be read"):
        read_run(tmp_path / "text.mcap")
