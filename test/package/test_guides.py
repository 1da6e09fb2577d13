"""The guides' Python and the tutorial's commands do what the manual shows."""

import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
FENCE = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    return FENCE.findall(page.read_text(encoding="utf-8"))


def programs():
    """Yield each block of Python, with the block of text after it, which is what it prints."""
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))):
        found = [*blocks(page), ("", "")]
        for index, (language, code) in enumerate(found):
            if language == "python":
                following, text = found[index + 1]
                printed = text if following == "text" else ""
                yield pytest.param(code, printed, id=f"{page.stem}-{index}")


@pytest.mark.parametrize(("code", "printed"), list(programs()))
def test_python_prints_what_the_guide_shows(code, printed, tmp_path):
    if "Team(" in code or '"demo"' in code:
        pytest.importorskip("mujoco")
    (tmp_path / "guide.py").write_text(code)
    done = subprocess.run(
        [sys.executable, "guide.py"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stdout) == (0, printed), done.stderr


def tutorial(folder):
    """Yield each command's arguments and shown output, having saved the scenario up to there."""
    scenario = ""
    for language, text in blocks(ROOT / "docs/tutorial.md"):
        if language == "yaml":
            scenario += text
            (folder / "team.yaml").write_text(scenario)
        for command, shown in re.findall(r"^\$ encircle (.*)\n([^$]*)", text, re.MULTILINE):
            yield shlex.split(command), shown.strip()


def test_the_tutorials_commands_without_ros(encircle, tmp_path):
    tried = 0
    for arguments, shown in tutorial(tmp_path):
        if arguments[0] in ("check", "sim"):
            done, tried = encircle(*arguments), tried + 1
            assert shown in done.stdout + done.stderr
            assert done.returncode == (2 if "error" in shown else 0)
    assert tried == 4
    assert (tmp_path / "runs/first/report.html").exists()


def test_the_tutorials_commands_on_ros(graph):
    pytest.importorskip("mujoco")
    pytest.importorskip("viser")
    *_, (run, shown), (change, _), (land, _) = tutorial(graph.folder)
    reports, handle = graph.diagnostics(), graph.encircle(*run)

    def all_say(node, state):
        said = [status.message for name, status in reports.items() if name.endswith(node)]
        return len(said) == 4 and all(state in message for message in said)

    graph.wait(lambda: "space is held for r3" in graph.log or handle.poll(), "the restart")
    graph.wait(lambda: all_say("controller", "encircling"), "the ring")
    assert shown.rpartition(":")[0] in graph.log  # Another program may have that port.
    assert graph.finish(graph.encircle(*change)) == 0, graph.log
    assert graph.get_parameter("/r1/controller", "controller.radius") == 1.5
    assert graph.finish(graph.encircle(*land)) == 0, graph.log
    graph.wait(lambda: all_say("tracker", "landed"), "the landing")
    handle.send_signal(signal.SIGINT)
    graph.finish(handle)
    assert re.search("^(PASS|FAIL): ", graph.log, re.MULTILINE), graph.log
