"""The base class of every section."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

# Ubuntu 24.04 ships pydantic 1.10 and PyPI serves 2, which keeps the same API under `v1`.
if TYPE_CHECKING:
    from pydantic import v1 as pydantic
else:
    try:
        from pydantic import v1 as pydantic
    except ImportError:
        import pydantic

__all__ = ["Field", "Section", "pydantic", "same_as"]

Field = pydantic.Field


class Section(pydantic.BaseModel):
    """An immutable group of settings.

    Each field's bounds and description feed validation, the ROS parameter descriptors and the
    reference page. `live=True` marks a field that may change while a node runs. A field with a
    `regex` says the same in words, in `allowed`.
    """

    class Config:
        extra = "forbid"
        frozen = True
        allow_inf_nan = False
        copy_on_model_validation = "none"


def same_as(section: type[Section], name: str) -> Any:
    """Return an optional field with the bounds and description of the setting that it changes."""
    info = section.__fields__[name].field_info
    return Field(None, gt=info.gt, ge=info.ge, lt=info.lt, le=info.le, description=info.description)
