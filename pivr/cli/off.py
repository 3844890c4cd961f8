"""`pivr off`. It must work when nothing else does, so it loads no numeric library."""

from typing import Annotated

from pivr.cli.options import option


def off(
    rig: Annotated[
        str | None, option("The profile, where this rig has none of its own.", "FILE|NAME")
    ] = None,
) -> None:
    """Switch every light off now, and end whatever the rig is doing."""
    from pivr.service.client import require_unix
    from pivr.service.emergency import switch_rig_off

    require_unix("pivr off")
    for line in switch_rig_off(rig):
        print(line)
