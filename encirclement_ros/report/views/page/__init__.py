"""report.html: one file that needs no network."""

from __future__ import annotations

from collections import Counter
from pathlib import Path

from encirclement_ros.report.judge import stages
from encirclement_ros.report.judge.context import name_list
from encirclement_ros.report.judge.judge import Judge
from encirclement_ros.report.judge.summary import Summary, describe, describe_trespass, distinct
from encirclement_ros.report.views import incidents, plots
from encirclement_ros.report.views.page.replay import replay_data
from encirclement_ros.report.views.page.templates import fill
from encirclement_ros.report.views.room import RoomDrawing
from encirclement_ros.report.views.series import Series


def render(judge: Judge, summary: Summary, title: str) -> str:
    """Return the page. The judge must have kept its history."""
    assert judge.history is not None
    frames = judge.history.frames()
    series = Series.of(frames) if frames else None
    room = RoomDrawing.of(judge.context, series) if series else RoomDrawing([], [], None)
    limit = summary.least_distance_limit or 2 * judge.context.body("").safety_radius
    names = series.names if series else []
    marks = incidents.find(judge, summary, series) if series else []
    faults = [mark for mark in marks if mark.is_fault]
    return fill(
        Path(__file__).with_name("report.html"),
        title=title,
        reasons=[
            (each.text, incidents.of_failure(each, judge, series)) for each in summary.failures
        ],
        marks=marks,
        dead=name_list(sorted(summary.deaths)),
        summary=summary,
        team=_team(judge, names),
        facts=judge.context.facts,
        events=_events(judge, summary),
        omitted_notes=judge.note_count - len(judge.notes),
        legend=list(zip(names, series.colours, strict=True)) if series else [],
        banded=len(names) > plots.MOST_LINES,
        plots=plots.draw(series, summary, limit, room, faults) if series else None,
        replay=replay_data(series, judge, summary, room, marks) if series else None,
    )


def _team(judge: Judge, names: list[str]) -> str:
    counts = Counter(judge.context.body(name).traits.label for name in names)
    return ", ".join(
        f"{count} {label}{'s' if count > 1 else ''}" for label, count in counts.items()
    )


def _events(judge: Judge, summary: Summary) -> list[tuple[float, str, str]]:
    """Return (time, kind, text). Robots that say the same at the same time share a line."""
    said: dict[tuple[float, str], list[str]] = {}
    for note in judge.notes:
        said.setdefault((round(note.time, 1), note.text), []).append(note.robot)
    script = [scripted for scripted in judge.context.script if scripted.time <= summary.duration]
    events = [(scripted.time, "event", scripted.text) for scripted in script[: stages.LISTED]]
    events += [(time, "note", f"{', '.join(who)}: {text}") for (time, text), who in said.items()]
    for kind, found in (("collision", summary.collisions), ("close start", summary.close_starts)):
        events += [(each.time, kind, describe(each)) for each in found]
    events += [(t.time, "trespass", describe_trespass(t)) for t in distinct(summary.trespasses)]
    return sorted(events)
