"""`encircle report`."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import Any

from encirclement_ros.cli import common
from encirclement_ros.errors import InputError


def add_parser(subparsers: Any) -> None:
    summary = "judge a run again and draw its report"
    parser = subparsers.add_parser(
        "report",
        help=summary,
        description=f"{summary.capitalize()}. Only the report is ever replaced.",
    )
    parser.add_argument(
        "source",
        metavar="DIR_OR_BAG",
        type=Path,
        help="a run folder, or a bag (a folder, .mcap or .db3), also one that was cut short",
    )
    parser.add_argument(
        "--out", metavar="DIR", type=Path, help="folder for the report (default: the run's own)"
    )
    parser.add_argument("--gif", action="store_true", help="also write the run as replay.gif")
    parser.set_defaults(handler=redraw)


def redraw(args: argparse.Namespace) -> int:
    from encirclement_ros.report.storage import folder
    from encirclement_ros.report.storage.reading import read_run
    from encirclement_ros.report.views import page

    source = args.source.expanduser()
    with common.progress_bar(None, "reading") as bar:
        bar.bar_format = "{desc} {n:.0f} s [{elapsed}]"
        run = read_run(source, lambda time: bar.update(time - bar.n))
    for warning in run.warnings:
        print(f"encircle: warning: {source}: {warning}", file=sys.stderr)
    if args.gif and not run.summary.robots:
        raise InputError(f"{source}: no position was recorded, so there is nothing for --gif")

    directory = run.directory
    if args.out is not None and not (directory and args.out.resolve() == directory.resolve()):
        directory = folder.new_run_directory(args.out, source.name)
    elif directory is None:
        directory = folder.new_run_directory(source.with_name(f"{source.stem}_report"), "")
    named = (run.directory or source).resolve()
    title = f"{named.parent.name}/{named.name}" if named.name == folder.BAG else named.name
    files: dict[str, str | bytes] = {folder.REPORT: page.render(run.judge, run.summary, title)}
    if not (directory / folder.SUMMARY).exists():
        files[folder.SUMMARY] = run.summary.to_json()
    if args.gif:
        from encirclement_ros.report.views.animation import animate

        files[folder.ANIMATION] = animate(run.judge)
    try:
        for name, content in files.items():
            folder.write_whole(directory / name, content)
    except OSError as error:
        raise InputError(
            f"{directory}: cannot write the report ({error.strerror}); choose a folder with --out"
        ) from None
    print(run.summary.text())
    print("\n".join(f"Wrote {directory / name}" for name in files))
    return common.exit_status(run.summary.verdict)
