"""The [sense] of a rig whose animals Braid tracks."""

import re
from typing import TYPE_CHECKING, Literal, Self

from pydantic import Field, field_validator, model_validator

from pivr.rig.device_settings import SenseSettings
from pivr.settings.model import Name, Size
from pivr.tracking3d.settings import Volume

if TYPE_CHECKING:
    from pivr.rig.senses import FreeSense, Occasion

SURE_WITHIN_MM = 5.0


class BraidSettings(Volume, SenseSettings):
    """Braid's live positions. Give its frame rate as `fps`."""

    follows = "point"

    kind: Literal["braid"] = Field("braid", description="`braid` follows one of Braid's objects.")
    host: Name = Field("127.0.0.1", description="The computer on which Braid runs.")
    port: int = Field(8397, ge=1, le=65535, description="The port of its model_server_addr.")
    max_uncertainty_mm: Size = Field(
        SURE_WITHIN_MM, description="Braid guesses where an unseen object is. A less certain place is none."
    )
    lost_after_s: float = Field(
        0.1, ge=0.005, le=60, description="With no position newer than this there is no animal, and no light."
    )

    @field_validator("host")
    @classmethod
    def _is_only_a_name(cls, host: str) -> str:
        if not re.fullmatch(r"([\w-]{1,63}\.)*[\w-]{1,63}", host, re.ASCII):
            raise ValueError(
                'it must be only a name or an IPv4 address, as in "braid-pc". The port has its own line.'
            )
        return host

    @model_validator(mode="after")
    def _outlasts_a_frame(self) -> Self:
        if self.lost_after_s < 2 / self.fps:
            raise ValueError(f"'lost_after' must be at least two frames, which is {2 / self.fps:.3g} s.")
        return self

    def open(self, occasion: "Occasion") -> "FreeSense":
        from .sense import BraidSense

        return BraidSense(self, occasion.stop)
