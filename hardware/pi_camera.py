"""A camera on the Pi's ribbon cable, through picamera2.

Frames are taken in picamera2's callback and never asked for. So picture and metadata are of one frame,
no call waits on a dead camera, and no timed-out request is left for `close` to queue behind.
"""

from typing import Any

from pivr.errors import InputError, PivrError

from .board import import_library
from .camera_settings import PiCameraSettings
from .live_camera import LiveCamera
from .probes import CHECK_RIBBON, INSTALL_PICAMERA2
from .sensor_modes import SensorMode, choose_mode, list_modes

_OFF = _MANUAL = 0
_NARROW_VIEW = 0.9
_CONTROL_TOLERANCE = 0.1


class PiCamera(LiveCamera):
    stall_remedy = CHECK_RIBBON

    def __init__(self, settings: PiCameraSettings) -> None:
        self.settings = settings
        self._library = import_library("picamera2", INSTALL_PICAMERA2)
        self._camera = self._acquire()
        self._model = self._camera.camera_properties.get("Model")
        self._metadata: dict[str, Any] = {}
        super().__init__(settings)
        self._check_control(
            "an exposure", self._metadata["ExposureTime"] / 1000, settings.exposure_s * 1000, " ms"
        )
        self._check_control("a gain", self._metadata["AnalogueGain"], settings.gain, "")

    def adjust(self, *, exposure_s: float | None = None, gain: float | None = None) -> None:
        self.settings = self.settings.changed(exposure_s=exposure_s, gain=gain)
        self._camera.set_controls(self._exposure_controls())

    def _acquire(self) -> Any:
        cameras, number, tuning = self._library.Picamera2, self.settings.number, None
        if self.settings.tuning:
            try:
                tuning = cameras.load_tuning_file(f"{self.settings.tuning}.json")
            except RuntimeError:
                raise InputError(
                    f"There is no camera tuning '{self.settings.tuning}'. "
                    "Choose from the files under /usr/share/libcamera/ipa/rpi."
                ) from None
        try:
            return cameras(number, tuning=tuning)
        except (IndexError, RuntimeError) as error:
            # Asked only now, because listing the cameras first would have the tuning ignored.
            if number >= len(cameras.global_camera_info()):
                raise PivrError(f"Camera {number} was not found. {CHECK_RIBBON}") from error
            raise PivrError(f"Camera {number} is in use. Close the other program that has it.") from error

    def _start(self) -> None:
        try:
            modes = list_modes(self._camera.sensor_modes)
            self._mode = choose_mode(modes, self.settings)
            self._check_view(modes)
            self._configure()
            self._camera.pre_callback = self._take
            self._camera.start()
        except (RuntimeError, OSError) as error:
            raise PivrError(f"The camera would not start: {error}. {CHECK_RIBBON}") from error

    def _configure(self) -> None:
        size = (self.width_px, self.height_px)
        configuration = self._camera.create_video_configuration(
            main={"format": "YUV420", "size": size},
            sensor={"output_size": self._mode.size_px, "bit_depth": self._mode.bit_depth},
            # Grey from 0 to 255, where a video colour space gives 16 to 235.
            colour_space=import_library("libcamera", INSTALL_PICAMERA2).ColorSpace.Sycc(),
            controls=self._controls(),
            display=None,
        )
        self._camera.configure(configuration)
        width_px, height_px = self._camera.camera_configuration()["main"]["size"]
        if (width_px, height_px) != size:
            raise InputError(
                f"The camera cannot give {size[0]}x{size[1]} pixels. "
                f"Set width_px = {width_px} and height_px = {height_px}."
            )

    def _controls(self) -> dict[str, Any]:
        period_us = round(1e6 / self.settings.fps)
        wanted = self._exposure_controls() | {
            "FrameDurationLimits": (period_us, period_us),
            "ColourGains": (1.0, 1.0),  # White balance feeds into the grey.
            "NoiseReductionMode": _OFF,  # A Pi 5 would blend each frame with those before it.
            "AfMode": _MANUAL,
            "LensPosition": 1000 / self.settings.focus_mm,
        }
        offered = self._camera.camera_controls
        return {name: value for name, value in wanted.items() if name in offered}

    def _exposure_controls(self) -> dict[str, Any]:
        return {"ExposureTime": round(self.settings.exposure_s * 1e6), "AnalogueGain": self.settings.gain}

    def _take(self, request: Any) -> None:
        try:
            self._metadata = metadata = request.get_metadata()
            with self._library.MappedArray(request, "main", write=False) as mapped:
                # Rows are padded, colour follows below, and the buffer is the camera's again after this call.
                grey = mapped.array[: self.height_px, : self.width_px].copy()
            self._deliver(metadata["SensorTimestamp"] / 1e9, grey)
        except Exception as error:  # It would end picamera2's thread, and tell nobody.
            self._fail(error)

    def _stop(self) -> None:
        self._camera.close()

    def _sensor_period_s(self, intervals_s: list[float]) -> float:
        return float(self._metadata["FrameDuration"] / 1e6)

    def _details(self) -> dict[str, Any]:
        metadata = self._metadata
        return {
            "back_end": "picamera2",
            "model": self._model,
            "sensor_mode": self._mode._asdict(),
            "timestamps": "sensor",
            "exposure_s": metadata["ExposureTime"] / 1e6,
            "gain": metadata["AnalogueGain"],
        }

    def _check_view(self, modes: list[SensorMode]) -> None:
        share = self._mode.view_px[2] / max(mode.view_px[2] for mode in modes)
        if share < _NARROW_VIEW and self.settings.sensor_size_px is None:
            self.warnings.append(
                f"At {self.settings.fps:g} frames a second the camera sees only {100 * share:.0f} % "
                "of its full width. Measure the scale at this rate, and keep it with "
                f"sensor_size_px = {list(self._mode.size_px)}."
            )

    def _check_control(self, what: str, used: float, asked: float, unit: str) -> None:
        if abs(used / asked - 1) > _CONTROL_TOLERANCE:
            self.warnings.append(
                f"The camera uses {what} of {used:.3g}{unit}, not {asked:g}{unit}. "
                "If that is not its limit, update picamera2."
            )
