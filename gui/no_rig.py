"""Stands in for the screens that need the service, while there is none."""

import subprocess
from typing import TYPE_CHECKING

import tomli_w

from pivr.errors import PivrError
from pivr.rig.home import INSTALLED_HOME, rig_home
from pivr.rig.profile import own_profile_path, simulated_profile
from pivr.service.client import NoServiceError

from .boxes import Box
from .controls import Item, Ui
from .link import PIVR_COMMAND
from .screen import Screen

if TYPE_CHECKING:
    from .window import Window

_LOST = (
    "The window reconnects by itself. A trial that was running has ended, and its data so far are kept. "
    "If a light shines, tap Lights off."
)
_OFFER = "Try everything on a simulated animal, which answers the light as a real one does."


class NoRigScreen(Screen):
    title = "pivr"

    def __init__(self, window: "Window") -> None:
        super().__init__(window)
        self._simulation: subprocess.Popen[bytes] | None = None

    def draw(self, ui: Ui, box: Box) -> None:
        trouble, simulation = self.link.trouble, self._simulation
        if simulation and simulation.poll() is not None:
            self._simulation = None
            raise PivrError(
                "The simulated rig has ended. Start it again, or see why with `pivr serve --rig sim`."
            )
        # On a rig, a simulation would keep the true service from starting again.
        is_rig = rig_home() == INSTALLED_HOME or own_profile_path().exists()
        offer = [] if is_rig else [Item("Use the simulated rig", self._simulate, look="main")]
        if trouble is None:
            ui.message(box, "Looking for the rig", "This takes a moment.")
        elif not isinstance(trouble, NoServiceError):
            ui.message(box, "⚠ The rig does not answer", f"{trouble} Lights off does that too.")
        elif simulation:
            ui.message(box, "Starting the simulated rig", "The first time, this can take a minute.")
        elif self.link.was_connected:
            ui.message(box, "⚠ The rig's service has stopped", _LOST, offer)
        elif is_rig:
            words = "The window connects by itself. If this lasts, restart the rig or run `pivr serve`."
            ui.message(box, "Waiting for the rig's service", words)
        else:
            ui.message(box, "No rig is connected", _OFFER, offer)

    def end_idle_simulation(self) -> None:
        if self._simulation and self.link.status.get("state") not in ("running", "waiting"):
            self._simulation.terminate()

    def _simulate(self) -> None:
        """With a profile of its own, so that the guide can be tried too."""
        profile = rig_home() / "simulated.toml"
        if not profile.exists():
            profile.parent.mkdir(parents=True, exist_ok=True)
            profile.write_text(tomli_w.dumps(simulated_profile().as_plain()))
        self._simulation = subprocess.Popen(
            [*PIVR_COMMAND, "serve", "--rig", profile],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            start_new_session=True,  # so that its trial outlives the window
        )
