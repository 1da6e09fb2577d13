"""Writes the manual's reference pages from the code: `python scripts/reference.py`.

Most is read from the source, not imported, so that neither ROS nor any extra is needed.
"""

from __future__ import annotations

import argparse
import ast
import importlib
import itertools
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from encirclement_ros.cli import build_parser
from encirclement_ros.scenario.reference import reference_page
from encirclement_ros.settings import fields
from encirclement_ros.settings.robot import RobotSetup
from encirclement_ros.wire.topics import Topic

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "encirclement_ros"
MARK = "<!-- Generated: python scripts/reference.py -->"
PYTHON = {
    "team/team.py": ["Team"],
    "operation/status.py": ["RobotRow"],
    "experiment/single.py": ["simulate", "SimulatedRun"],
    "experiment/many.py": ["simulate_many"],
    "control/laws/law.py": ["Law", "View", "Neighbor"],
    "learning/environment.py": ["parallel_env"],
    "learning/policy.py": ["PolicyLaw", "observe"],
    "scenario/loader.py": ["load_scenario"],
    "sim/runner.py": ["Simulation"],
    "snapshot.py": ["Snapshot", "TrueRing", "HeldSpace"],
    "errors.py": ["InputError", "TeamError"],
}
ONLY = {"Simulation": ("__init__", "snapshots"), "Snapshot": ()}
"""The public methods of the classes that have others too."""
PLANNED = ("look_out_for", "room", "claims", "places", "targets", "shared_settings")
"""The parameters of a robot that no scenario has."""


def table(headings: str, rows: Iterable[Iterable[str]]) -> str:
    lines = [headings.split(", "), ["---"] * len(headings.split(", ")), *rows]
    cells = ((" ".join(cell.split()).replace("|", "\\|") for cell in line) for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def tree(path: Path) -> ast.Module:
    return ast.parse(path.read_text(encoding="utf-8"))


def assignments(body: list[ast.stmt]) -> Iterator[tuple[str, str]]:
    """Yield each name that is assigned or declared, with the string under it."""
    for node, following in itertools.pairwise([*body, ast.Pass()]):
        if isinstance(node, ast.Assign | ast.AnnAssign):
            is_text = isinstance(following, ast.Expr) and isinstance(following.value, ast.Constant)
            name = ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
            yield name, following.value.value if is_text else ""


def calls(path: Path, name: str) -> Iterator[list[ast.expr]]:
    """Yield the arguments of each call that begins with a literal."""
    for node in ast.walk(tree(path)):
        is_call = isinstance(node, ast.Call) and ast.unparse(node.func).endswith(name)
        if is_call and isinstance(node.args[0], ast.Constant):
            yield [*node.args, *(keyword.value for keyword in node.keywords)]


def signature(name: str, function: ast.FunctionDef) -> str:
    for argument in ast.walk(function.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    if any("property" in ast.unparse(each) for each in function.decorator_list):
        return f"`{name}`"
    return f"`{name}({re.sub('^self(, )?', '', ast.unparse(function.args))})`"


def described(node: ast.FunctionDef | ast.ClassDef) -> Iterator[str]:
    yield f"## {node.name}"
    if isinstance(node, ast.FunctionDef):
        yield signature(node.name, node)
    yield re.sub(r"Raises:\s+", "Raises ", ast.get_docstring(node) or "")
    if isinstance(node, ast.ClassDef):
        rows = [(f"`{name}`", text) for name, text in assignments(node.body) if name[0] != "_"]
        methods = {each.name: each for each in node.body if isinstance(each, ast.FunctionDef)}
        for name, method in methods.items():
            text = ast.get_docstring(method) or ""
            is_public = name == "__init__" or name[0] != "_"
            if text and is_public and name in ONLY.get(node.name, methods):
                rows.append((signature(node.name if name == "__init__" else name, method), text))
            if name == "__init__" and node.name not in ONLY:
                own = ((key.removeprefix("self."), text) for key, text in assignments(method.body))
                rows += [(f"`{key}`", text) for key, text in own if text and key[0] != "_"]
        yield table("Member, Meaning", rows) if rows else ""


def python_page() -> Iterator[str]:
    yield f"# Python API\n\n{MARK}"
    yield (
        "These names, and those of [`encirclement_ros.plugins`](contributing.md#adding-things),"
        " are public. Import `parallel_env`, `PolicyLaw` and `observe` from"
        " `encirclement_ros.learning`. `RobotRow`, `SimulatedRun`, `View`, `Neighbor`, `TrueRing`"
        " and `HeldSpace` are only handed to you: read them by name. Import the rest from"
        " `encirclement_ros`."
    )
    for path, names in PYTHON.items():
        nodes = {getattr(node, "name", ""): node for node in tree(PACKAGE / path).body}
        for name in names:
            yield from described(nodes[name])


def commands_page() -> Iterator[str]:
    parser = build_parser()
    yield f"# Commands\n\n{MARK}\n\n{parser.epilog}"
    (commands,) = (a for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    for name, command in commands.choices.items():
        yield f"## encircle {name}"
        yield " ".join(f"{command.description} {command.epilog or ''}".split())
        rows = []
        for action in command._actions[1:]:
            value = action.metavar or "|".join(action.choices or [action.dest.upper()])
            words = [*action.option_strings, *[value] * (action.nargs != 0)]
            text = (action.help or "") % vars(action)
            rows.append((f"`{' '.join(words)}`", text.partition(": air_and_ground")[0]))
        yield table("Argument, Meaning", rows)
    yield "## Launch files\n\n`simulation`, `gazebo` and `hardware.launch.py` all take these:"
    for path in (PACKAGE / "nodes/launching.py", *sorted(ROOT.glob("launch/*.launch.py"))):
        arguments = {}
        for node in tree(path).body:
            if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]).endswith("ARGUMENTS"):
                arguments |= ast.literal_eval(node.value)
        for name, *default, text in calls(path, "DeclareLaunchArgument"):
            arguments[name.value] = (default[0].value if default else "required", text.value)
        yield f"### {path.name}" if path.name.endswith(".launch.py") else ""
        rows = [(f"`{name}`", *cells) for name, cells in arguments.items()]
        yield table("Argument, Default, Meaning", rows)


def interfaces_page() -> Iterator[str]:
    yield f"# Topics and parameters\n\n{MARK}"
    yield (
        "[The ROS 2 graph](ros.md) explains these, and lists the services. A name is relative to a"
        " robot's namespace, such as `/lab/r1`. Those with `../` are beside the robots."
    )
    rows = []
    for name in ("topics", "sensing", "onboard", "hardware", "truth"):
        module = importlib.import_module(f"encirclement_ros.wire.{name}")
        for key, text in assignments(tree(Path(module.__file__)).body):
            if text and isinstance(topic := getattr(module, key), Topic):
                path = {"robot": "", "team": "../", "global": "/"}[topic.scope] + topic.name
                rows.append((f"`{path}`", topic.type.replace("/msg", ""), text))
    yield "## Topics\n\n" + table("Topic, Type, Meaning", rows)
    yield "## Parameters\n\nA robot's nodes take the [scenario's keys](scenario.md), and these:"
    keys = (key for key in fields.all_keys(RobotSetup) if key[0] in PLANNED and "*" not in key)
    texts = {".".join(key): fields.field_at(RobotSetup, key).field_info.description for key in keys}
    yield table("Parameter, Meaning", ((f"`{key}`", text or "") for key, text in texts.items()))
    yield "Some nodes have more:"
    rows = [
        (f"`{path.parent.name}/{path.stem}`", f"`{name.value}`", f"`{ast.unparse(default)}`", text)
        for path in sorted(PACKAGE.glob("nodes/*/*.py"))
        for name, default, text in ((a, b, c.value) for a, b, c in calls(path, ".option"))
    ]
    yield table("In `nodes/`, Parameter, Default, Meaning", rows)


def pages() -> dict[str, str]:
    parts = {"python": python_page(), "commands": commands_page(), "interfaces": interfaces_page()}
    texts = {n: "\n\n".join(x.strip() for x in each if x) + "\n" for n, each in parts.items()}
    return texts | {"scenario": reference_page()}


if __name__ == "__main__":
    for page, text in pages().items():
        (ROOT / f"docs/{page}.md").write_text(text, encoding="utf-8")
