"""A camera that films a simulated animal under simulated lights."""

from pivr.pose import Point
from pivr.rig.arena import Arena
from pivr.rig.devices import Frame
from pivr.simulation.anatomy import MIDDLE, Spine, length_of
from pivr.simulation.animal import SimulatedAnimal
from pivr.simulation.lights import SimulatedLights
from pivr.simulation.renderer import Renderer
from pivr.simulation.scene import Scene
from pivr.simulation.silhouette import Silhouette
from pivr.simulation.truth import TruePose


class SimulatedCamera:
    """Endless, and never asleep: frame k is taken at k / fps, whenever it is read."""

    def __init__(
        self,
        animal: SimulatedAnimal,
        lights: SimulatedLights,
        arena: Arena,
        scene: Scene,
        fps: float,
        seed: int,
    ) -> None:
        self.width_px = arena.width_px
        self.height_px = arena.height_px
        self.fps = fps
        self._animal = animal
        self._lights = lights
        self._scene = scene
        self._renderer = Renderer(arena, scene, seed)
        self._next_number = 0
        self.truth, _ = self._look(0, 0.0)

    def wait(self, until_s: float) -> bool:
        return self._next_number / self.fps < until_s

    def read(self) -> Frame:
        number, time_s = self._next_number, self._next_number / self.fps
        self._next_number += 1
        light_percent = self._lights.take_mean_percent(time_s)
        self._animal.advance(time_s, light_percent)
        self.truth, silhouettes = self._look(number, time_s)
        return Frame(number, time_s, self._renderer.render(time_s, light_percent, silhouettes))

    def close(self) -> None:
        """There is nothing to release."""

    def _look(self, number: int, time_s: float) -> tuple[TruePose, list[Silhouette]]:
        if not self._scene.animal_present(time_s):
            return TruePose.absent(number, time_s), []
        spine_mm, discs = self._animal.spine_mm, self._animal.discs()
        body = self._renderer.silhouette(spine_mm, discs)
        reflection = self._renderer.reflection(spine_mm, discs)
        spine_px = self._renderer.to_px(spine_mm)
        truth = TruePose(
            number,
            time_s,
            centroid_px=body.centroid_px,
            head_px=_point(spine_px, 0),
            tail_px=_point(spine_px, -1),
            midpoint_px=_point(spine_px, MIDDLE),
            length_px=length_of(spine_px),
            behaviour=self._animal.behaviour,
        )
        return truth, [body, reflection] if reflection else [body]


def _point(spine: Spine, index: int) -> Point:
    point = spine.item(index)
    return point.real, point.imag
