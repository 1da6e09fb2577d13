"""Fills in the pages' templates, so that whatever a user wrote stays text."""

from __future__ import annotations

from pathlib import Path

import jinja2

from encirclement_ros.report.judge import stages


def fill(template: Path, **values: object) -> str:
    """Return the page. A template in any folder may include report.css."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([template.parent, Path(__file__).parent]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(
        metres=stages.length, percent=stages.percent, turn_rate=stages.turn_rate
    )
    page = environment.get_template(template.name).render(values)
    return page.encode(errors="replace").decode()  # A file's name need not be valid UTF-8.
