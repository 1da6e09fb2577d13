"""What one heading of a table means."""

from __future__ import annotations

import re

_UNITS = {
    spelling: unit
    for unit, stem in (("m", ""), ("cm", "centi"), ("mm", "milli"))
    for spelling in (unit, f"{stem}meter", f"{stem}metre")
} | {
    spelling: unit
    for unit, stem in (("s", ""), ("ms", "milli"), ("us", "micro"), ("ns", "nano"))
    for spelling in (unit, f"{unit}ec", f"{stem}second", unit.replace("u", "\N{MICRO SIGN}"))
}
_UNIT = re.compile(r"(.*?)\s*(?:[\[(]([^\[\]()]*)[\])]|_([mc]?m|[mun]?s))")
_INDEXED = re.compile(r"(.*position)(?:\[([012])\]|\.0([012]))")
_POSITION = re.compile(
    r"(?:[tp]|p_rs_r|(?P<body>.*?)(?:[/.]pose)??[/._ ]?(?:position|translation|point|pos))?"
    r"[/._ ]?(?P<axis>[xyz])",
    re.IGNORECASE,
)
PX4_TOPIC = re.compile(r"(?:vehicle|estimator)_(?:(?:local|global)_position|(?:\w+_)?odometry)")
_PX4_POSITION = re.compile(rf"(.*?{PX4_TOPIC.pattern}[\w.]*)(?:/position)?/([xyz])")
_WORDS = {
    word: axis
    for axis, words in {
        "east": "east easting",
        "north": "north northing",
        "up": "up height rel_alt relative_alt",
        "down": "down",
        "latitude": "lat latitude",
        "longitude": "lon lng long longitude",
        "altitude": "alt altitude ele elev elevation",
    }.items()
    for word in words.split()
}
_LETTERS = {"e": "east", "n": "north", "u": "up", "h": "up", "d": "down"}
_WORD = re.compile(rf"(?:(.*?)[/._ ])??({'|'.join(_WORDS)})(?:[_ ](?:deg|degrees|a?msl|agl))?")
_NO_PLACE = re.compile(
    r"vel.*|acc.*|gyr.*|mag.*|rot.*|orient.*|quat.*|ang.*|lin|linear|twist|force|torque|omega|euler"
    r"|speed|rate|bias|std.*|sigma|var|variance|cov.*|err.*|delta|ref|home|valid|plane|ring|size"
)
"""Words that make a heading some other quantity, though it names an axis."""
_BODY_ID = re.compile(
    r"(.*[/._ -])?(id|name|child_frame_id)|(rigid[_ ]?)?body|label"
    r"|(body|track|object|agent|robot|vehicle|drone|uav|person|ped|subject|marker|tag|sys)(id)?"
)
_NO_BODY = re.compile(r"(.*[/._ -])?(frame|row|sample|seq|msg|message|file)[/._ -](id|name)")


def unit_of(text: str) -> str:
    """Return a unit in its short form; one that is unknown stays as it is."""
    word = text.strip("[]() ").lower()
    return _UNITS.get(word) or _UNITS.get(word.removesuffix("s"), word)


def name_and_unit(heading: str) -> tuple[str, str]:
    heading = heading.lstrip("#% \ufeff")[:300]
    if indexed := _INDEXED.fullmatch(heading):
        return f"{indexed[1]}/{'xyz'[int(indexed[2] or indexed[3])]}", ""
    match = _UNIT.fullmatch(heading)
    return (match[1], unit_of(match[2] or match[3] or "")) if match else (heading, "")


def coordinate_of(name: str) -> tuple[str, str] | None:
    """Return the body, which may be empty, and the axis: x, y, z, or a word such as north."""
    if match := _PX4_POSITION.fullmatch(name):
        return match[1], match[2]
    if match := _POSITION.fullmatch(name):
        return match["body"] or "", match["axis"].lower()
    if name.lower() in _LETTERS:
        return "", _LETTERS[name.lower()]
    if match := _WORD.fullmatch(name.lower()):
        body = name[: len(match[1] or "")]
        if not any(map(_NO_PLACE.fullmatch, _words(body)[-1:])):
            return body, _WORDS[match[2]]
    return None


def resembles_coordinate(name: str) -> bool:
    words = _words(name)
    # A first letter on its own is a symbol, as in v_x or q_x.
    if any(map(_NO_PLACE.fullmatch, words)) or re.match(r"[vaqwb][_ .]", name.lower()):
        return False
    return name.lower() == "h" or any(
        word in _WORDS or re.fullmatch(r"(pos|[tp])?[xyz](pos)?|depth", word) for word in words
    )


def resembles_body_id(name: str) -> bool:
    name = name.lower()
    return bool(_BODY_ID.fullmatch(name)) and (
        name.endswith("child_frame_id") or not _NO_BODY.fullmatch(name)
    )


def _words(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
