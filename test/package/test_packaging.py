"""What the code needs is what an install provides."""

import ast
import importlib
import runpy
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = ROOT / "encirclement_ros"
SOURCES = sorted([*PACKAGE.rglob("*.py"), *ROOT.glob("launch/*.py")])
IMPORTED_ONLY_WHEN_USED = {
    "crazyflie_interfaces",
    "mavros_msgs",
    "mcap",
    "mujoco",
    "mypy_extensions",
    "rosbags",
    "viser",
}
DISTRIBUTIONS = {
    "PIL": "pillow",
    "mpl_toolkits": "matplotlib",
    "serial": "pyserial",
    "yaml": "PyYAML",
}
ROSDEP_KEYS = {"PIL": "python3-pil", "mpl_toolkits": "python3-matplotlib"}


@pytest.fixture
def setup(monkeypatch):
    """The arguments that setup.py gives to setuptools."""
    setuptools = pytest.importorskip("setuptools")
    arguments = {}
    monkeypatch.setattr(setuptools, "setup", arguments.update)
    monkeypatch.chdir(ROOT)
    runpy.run_path("setup.py")
    return arguments


def test_the_executables_are_exactly_the_nodes_with_a_main(setup):
    nodes = [path for path in SOURCES if PACKAGE / "nodes" in path.parents]
    with_main = [path for path in nodes if "\ndef main(" in path.read_text(encoding="utf-8")]
    expected = {".".join(path.relative_to(ROOT).with_suffix("").parts) for path in with_main}
    listed = {entry.split()[-1].split(":")[0] for entry in setup["entry_points"]["console_scripts"]}
    assert listed == expected | {"encirclement_ros.cli"}


def test_every_file_of_the_package_is_installed(setup):
    folders = {ROOT.joinpath(*name.split(".")) for name in setup["packages"]}
    installed = {path for folder in folders for path in folder.glob("*.py")}
    for pattern in setup["package_data"][PACKAGE.name]:
        installed.update(PACKAGE.glob(pattern))
    files = {path for path in PACKAGE.rglob("[!.]*.*") if path.suffix != ".pyc"}
    assert files - installed == set()


def test_every_import_is_a_declared_dependency(setup):
    imported = set()
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported.update(alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module.partition(".")[0])
    imported -= {*sys.stdlib_module_names, *IMPORTED_ONLY_WHEN_USED, PACKAGE.name}

    keys = {key.text for key in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    libraries = imported - keys
    assert {ROSDEP_KEYS.get(name, f"python3-{name}") for name in libraries} - keys == set()
    required = {requirement.partition(">")[0] for requirement in setup["install_requires"]}
    assert {DISTRIBUTIONS.get(name, name) for name in libraries} - required == set()


def test_no_tuple_of_floats_is_final_since_mypyc_would_take_it_for_never_set():
    def begins_with_float(value):
        return type(value) is tuple and any(
            isinstance(x, float) or begins_with_float(x) for x in value[:1]
        )

    finals = {}
    for path in (path for path in PACKAGE.rglob("*.py") if ": Final" in path.read_text()):
        module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
        for name, kind in module.__annotations__.items():
            if kind.startswith("Final") and "..." not in kind:
                finals[module.__name__, name] = getattr(module, name)
    assert len(finals) > 100
    assert [name for name, value in finals.items() if begins_with_float(value)] == []
