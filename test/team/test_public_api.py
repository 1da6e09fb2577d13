import re

import pytest

import encirclement_ros


def test_the_documented_example_runs(repository, capsys):
    page = (repository / "docs" / "python.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert capsys.readouterr().out == "10 s: 3.00 m\n"
    for name in (*encirclement_ros.__all__, *encirclement_ros.Snapshot._fields):
        assert f"`{name}" in page


def test_the_documented_job_runs(repository, capsys):
    page = (repository / "docs" / "jobs.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert capsys.readouterr().out == "r1 flies at 3 m\n"


def test_bad_input_raises_the_public_error():
    with pytest.raises(encirclement_ros.InputError, match=r"controller\.radius"):
        encirclement_ros.load_scenario("paper_1_speed", ["controller.radius=-1"])
