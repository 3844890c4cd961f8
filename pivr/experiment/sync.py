"""An output that marks trials, for a microscope or an amplifier to record."""

from pydantic import Field

from pivr.experiment.agenda import Agenda
from pivr.settings.model import Channel, Name, OneOrMore, Settings, Span


class Sync(Settings):
    """A channel that is wired to another instrument, and rises as each marked phase begins."""

    channel: Channel = Field(4, description="The channel, which nothing else may use.")
    during: OneOrMore[Name] = Field((), description="The phases that it marks. Left out: the whole run.")
    duration_s: Span | None = Field(
        None, description="The length of the pulse. Left out, it is high until the phase ends."
    )


class RunningSync:
    def __init__(self, sync: Sync, agenda: Agenda) -> None:
        self.sync, self.index = sync, sync.channel - 1
        self.level = 0.0
        self._agenda, self._starts = agenda, 0

    def start(self) -> None:
        self.level = 100.0
        self._starts = start = self._starts + 1
        if duration_s := self.sync.duration_s:
            self._agenda.at(self._agenda.now_s + duration_s, lambda: self._end_pulse(start))

    def stop(self) -> None:
        self.level = 0.0

    def _end_pulse(self, start: int) -> None:
        if start == self._starts:
            self.stop()
