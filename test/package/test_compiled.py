"""The build that mypyc compiles does what plain Python does. It takes minutes to make."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
pytestmark = pytest.mark.timeout(1800)


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    """The folder with the compiled package: ENCIRCLE_COMPILED, or else a new one."""
    if folder := os.environ.get("ENCIRCLE_COMPILED"):
        return folder
    if shutil.which("cc") is None:
        pytest.skip("needs a C compiler")
    folder = tmp_path_factory.mktemp("compiled")
    source = shutil.copytree(ROOT, folder / "source", ignore=shutil.ignore_patterns(".*", "runs"))
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "-t", folder / "site", source]
    subprocess.run(pip, env=os.environ | {"ENCIRCLE_COMPILE": "1", "PYTHONPATH": ""}, check=True)
    return str(folder / "site")


def test_both_builds_give_the_same_traces_and_the_compiled_one_flies_on_a_graph(compiled, graph):
    def python(path, *arguments):
        command, environment = [sys.executable, *arguments], os.environ | {"PYTHONPATH": str(path)}
        return subprocess.run(
            command, cwd=graph.folder, env=environment, capture_output=True, check=False
        )

    where = "from encirclement_ros.claims import ledger; print(ledger.__file__)"
    assert python(compiled, "-c", where).stdout.endswith(b".so\n")
    assert python(ROOT, "-c", where).stdout.endswith(b".py\n")
    law = ("--law", f"{ROOT}/examples/agreeing.py:Agreeing")
    names = ("paper_3_consensus", "icosahedron", "doorway", "film_crew", "onboard_stages", "relief")
    names += ("camera_drones", f"{ROOT}/test/report/cases/actor_hit.yaml")
    for number, (name, *options) in enumerate((*((name,) for name in names), ("demo", *law))):
        sim = ("-m", "encirclement_ros", "sim", name, *options, "--set=duration=20", "--no-report")
        results = []
        for label, path in (("plain", ROOT), ("compiled", compiled)):
            done, out = (
                python(path, *sim, "--out", f"{number}-{label}"),
                graph.folder / f"{number}-{label}",
            )
            assert b"Results" in done.stdout, done.stderr.decode()
            results.append([(out / file).read_bytes() for file in ("trace.csv", "summary.json")])
        assert results[0] == results[1], name

    environment = graph.environment | {"PYTHONPATH": compiled}
    run = graph.encircle("run", "demo", "--speed", 3, "--out", "flown", env=environment)
    assert graph.finish(run) == 0, graph.log
    assert json.loads((graph.folder / "flown/summary.json").read_text())["verdict"] == "pass"
