"""The copy of its scenario that a run keeps, with the map, so that the folder can be moved."""

from __future__ import annotations

from pathlib import Path

import yaml

from encirclement_ros.report.storage import folder
from encirclement_ros.scenario.loader import dump_scenario
from encirclement_ros.scenario.schema import Scenario


def keep_scenario(directory: Path, scenario: Scenario) -> None:
    if scenario.world.map:
        from encirclement_ros.scenario.occupancy import read_map  # Slow to import.

        grid = read_map(Path(scenario.world.map))
        image = Path(folder.MAP).with_suffix(grid.image.suffix).name
        folder.write_whole(directory / image, grid.image.read_bytes())
        folder.write_whole(directory / folder.MAP, yaml.safe_dump(grid.settings | {"image": image}))
        scenario = with_map(scenario, folder.MAP)
    folder.write_whole(directory / folder.SCENARIO, dump_scenario(scenario))


def with_map(scenario: Scenario, map_file: str | None) -> Scenario:
    return scenario.copy(update={"world": scenario.world.copy(update={"map": map_file})})
