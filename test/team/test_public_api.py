import pytest

import encirclement_ros


def test_every_public_name_is_in_the_reference(repository):
    page = (repository / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in encirclement_ros.__all__ if f"## {name}\n" not in page] == []


def test_bad_input_raises_the_public_error():
    with pytest.raises(encirclement_ros.InputError, match=r"controller\.radius"):
        encirclement_ros.load_scenario("paper_1_speed", ["controller.radius=-1"])
