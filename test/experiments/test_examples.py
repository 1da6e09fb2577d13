"""The programs in examples/, run as a user would."""

import os
import re
import subprocess
import sys

import pytest
from PIL import Image
from plugin_support import install


def output(*command, folder, **options):
    command = [sys.executable, *map(str, command)]
    return subprocess.check_output(command, cwd=folder, text=True, **options)


def test_the_papers_figures_take_under_thirty_lines(repository, tmp_path):
    example = repository / "examples/paper_figures.py"
    assert len(example.read_text().splitlines()) < 30
    assert output(example, folder=tmp_path).count(" pass\n") == 3
    assert len(Image.open(tmp_path / "paper_figures.png").getcolors(10**6)) > 100


@pytest.mark.parametrize("seeds", [2, 200])
def test_the_evader_meets_three_controllers(repository, tmp_path, seeds):
    text = output(repository / "examples/evader.py", seeds, folder=tmp_path)
    escapes = re.findall(rf"Controller (\d): it escaped in (\d+) of {seeds} runs", text)
    assert [number for number, _ in escapes] == ["1", "2", "3"]
    assert seeds < 200 or all(0 < int(count) < seeds for _, count in escapes)


def test_a_platform_in_a_package_of_its_own_is_found_once_installed(repository, tmp_path):
    tomllib = pytest.importorskip("tomllib")
    package = repository / "examples/blimp"
    sim = ("-m", "encirclement_ros", "sim", package / "blimps.yaml", "--out", "out")
    with pytest.raises(subprocess.CalledProcessError) as refusal:
        output(*sim, folder=tmp_path, stderr=subprocess.STDOUT)
    assert "'blimp'" in refusal.value.output
    groups = tomllib.loads((package / "pyproject.toml").read_text())["project"]["entry-points"]
    install(tmp_path, groups)
    path = os.pathsep.join([str(tmp_path), str(package), os.environ["PYTHONPATH"]])
    text = output(*sim, folder=tmp_path, env=os.environ | {"PYTHONPATH": path})
    assert text.startswith("PASS: 3 robots")
    assert "3 blimps" in (tmp_path / "out/report.html").read_text()
