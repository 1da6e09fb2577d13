"""Where the installed scenarios and other data files are."""

from __future__ import annotations

from pathlib import Path


def share_directory() -> Path:
    """Return the folder that holds config/ and launch/, in a checkout or any kind of install."""
    package = Path(__file__).resolve().parent
    if (package.parent / "package.xml").is_file():
        return package.parent
    # pip and colcon both put data under the prefix of the code, but neither is sys.prefix always.
    for prefix in package.parents:
        share = prefix / "share" / package.name
        if (share / "package.xml").is_file():
            return share
    return package.parent


def bundled_scenarios() -> dict[str, Path]:
    """Return the scenarios that come with the package, by name."""
    return {path.stem: path for path in sorted((share_directory() / "config").glob("*.yaml"))}


def version() -> str:
    """Return the release, as package.xml states it."""
    from xml.etree import ElementTree  # `emergency` does not wait for this.

    return ElementTree.parse(share_directory() / "package.xml").findtext("version", "unknown")
