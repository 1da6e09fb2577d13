"""Imports point one way, and only the nodes touch ROS."""

import ast
import graphlib
import itertools
import operator
from collections import Counter, defaultdict
from pathlib import Path

import pytest

import encirclement_ros
from encirclement_ros.settings.drivers import DRIVERS
from encirclement_ros.settings.platforms import PLATFORMS

PACKAGE = Path(encirclement_ros.__file__).parent
ALGORITHMS = {"claims", "control", "estimation", "localization", "ring", "task", "tracking"}
INPUT_OUTPUT = {"datetime", "logging", "os", "pathlib", "serial", "socket", "subprocess", "time"}
EXTRAS = {"gpxpy", "mcap", "mujoco", "pettingzoo", "pymavlink", "pyulog", "rosbags", "viser"}


def imports(statements):
    for node in statements:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.fixture(scope="module")
def modules():
    """Each module's path, its top-level part, and its syntax tree."""
    paths = [path.relative_to(PACKAGE) for path in sorted(PACKAGE.rglob("*.py"))]
    return [
        (path, path.parts[0].removesuffix(".py"), ast.parse((PACKAGE / path).read_bytes()))
        for path in paths
    ]


def offences(modules, is_forbidden, walk=ast.walk):
    return [
        f"{path} imports {name}"
        for path, part, tree in modules
        for name in imports(walk(tree))
        if is_forbidden(part, *name.split("."))
    ]


def folder_of(parts):
    """Return the deepest folder on a module's way. A file at the top is a folder of its own."""
    folders = (parts[:depth] for depth in range(len(parts), 1, -1))
    return "/".join(next((f for f in folders if PACKAGE.joinpath(*f).is_dir()), parts[:1]))


def cycle_in(imported):
    """Return folders that import each other, given pairs of importer and imported module."""
    graph = defaultdict(set)
    for importer, name in imported:
        mine, theirs = (folder_of(dotted.split(".")).split("/") for dotted in (importer, name))
        # Compare where the two part ways, so that report/judge -> sim -> report/views counts too.
        depth = len(list(itertools.takewhile(bool, map(operator.eq, mine, theirs)))) + 1
        if mine[:depth] != theirs[:depth]:
            graph["/".join(mine[:depth])].add("/".join(theirs[:depth]))
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return sorted(set(error.args[1]))
    return []


def test_no_folders_import_each_other_however_indirectly_or_late(modules):
    prefix = f"{PACKAGE.name}."
    imported = [
        (".".join(path.with_suffix("").parts), name.removeprefix(prefix))
        for path, _, tree in modules
        for name in imports(ast.walk(tree))
        if name.startswith(prefix)
    ]
    assert len(imported) > 1000
    assert cycle_in(imported) == []


@pytest.mark.parametrize(
    ("chain", "cycle"),
    [
        (["control.a", "ring.b", "control.c"], ["control", "ring"]),
        (["nodes.robot.a", "nodes.runtime.b", "nodes.robot.c"], ["nodes/robot", "nodes/runtime"]),
        (["report.judge.a", "sim.b", "wire.c", "report.views.d"], ["report", "sim", "wire"]),
    ],
)
def test_a_cycle_would_be_found(chain, cycle):
    assert cycle_in(itertools.pairwise(chain)) == cycle


def test_no_two_public_classes_share_a_name(modules):
    classes = (node for _, _, tree in modules for node in tree.body if type(node) is ast.ClassDef)
    counts = Counter(node.name for node in classes if not node.name.startswith("_"))
    assert [name for name, count in counts.items() if count > 1] == []


def test_only_the_tables_compare_the_name_of_a_platform_or_a_driver(modules):
    names = {*PLATFORMS, *DRIVERS}
    assert [
        f"{path}:{node.lineno}"
        for path, _, tree in modules
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare)
        and any(isinstance(part, ast.Constant) and part.value in names for part in ast.walk(node))
    ] == []


def test_algorithms_need_nothing_above_the_settings(modules):
    def above(part, top, *rest):
        is_folder = top == PACKAGE.name and rest and (PACKAGE / rest[0]).is_dir()
        return part in ALGORITHMS and is_folder and rest[0] not in {*ALGORITHMS, "settings"}

    assert offences(modules, above) == []


def test_only_the_nodes_import_ros(modules):
    def ros(part, top, *rest):
        is_ros = top.startswith(("launch", "rclpy", "rosidl")) or top.endswith(
            ("_msgs", "_srvs", "_interfaces")
        )
        return is_ros and part != "nodes"

    assert offences(modules, ros) == []


def test_algorithms_have_no_input_output_and_no_clock(modules):
    assert offences(modules, lambda part, top, *_: part in ALGORITHMS and top in INPUT_OUTPUT) == []


def test_no_module_needs_an_extra_just_to_be_imported(modules):
    assert offences(modules, lambda _, top, *__: top in EXTRAS, walk=lambda tree: tree.body) == []
