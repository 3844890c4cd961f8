"""A Camera Module 2 that misbehaves as the real one does. Its signatures are the real library's.

It films a ramp from black to white with the frame's count in the first pixel, or the frames of the
.npy file named by the fact `film`.
"""

import itertools
import time
from dataclasses import dataclass
from threading import Event, Thread

import numpy as np
from fake_board import fact

if fact("numpy_mismatch"):
    raise ValueError("numpy.dtype size changed, may indicate binary incompatibility.")

WHOLE_SENSOR = (0, 0, 3280, 2464)
CONTROLS = ("FrameDurationLimits", "ExposureTime", "AnalogueGain", "ColourGains", "NoiseReductionMode")
opened = []


class Picamera2:
    def __init__(self, camera_num=0, verbose_console=None, tuning=None, allocator=None):
        self.global_camera_info()[camera_num]
        if fact("camera_busy") or any(not camera.closed.is_set() for camera in opened):
            raise RuntimeError("Camera __init__ sequence did not complete.")
        self.pre_callback = None
        self.tuning, self.used_controls, self.closed = tuning, {}, Event()
        self._thread = Thread(target=self._film, daemon=True)
        opened.append(self)

    @staticmethod
    def global_camera_info():
        return [] if fact("no_camera") else [{"Model": "imx219", "Num": 0}]

    @staticmethod
    def load_tuning_file(tuning_file, dir=None):
        if tuning_file != "imx219_noir.json":
            raise RuntimeError("Tuning file not found")
        return {"name": tuning_file}

    @property
    def camera_properties(self):
        return {"Model": "imx219"}

    @property
    def camera_controls(self):
        return dict.fromkeys((*CONTROLS, *fact("more_controls", [])), (0, 0, None))

    @property
    def sensor_modes(self):
        modes = [
            ((640, 480), fact("top_fps", 206.65), (1000, 752, 1280, 960)),
            ((1640, 1232), 41.85, WHOLE_SENSOR),
            ((1920, 1080), 47.57, (680, 692, 1920, 1080)),
            ((3280, 2464), 21.19, WHOLE_SENSOR),
        ]
        return [{"size": size, "bit_depth": 10, "fps": fps, "crop_limits": crop} for size, fps, crop in modes]

    def create_video_configuration(
        self,
        main=None,
        lores=None,
        raw=None,
        transform=None,
        colour_space=None,
        buffer_count=6,
        controls=None,
        display="main",
        encode="main",
        queue=True,
        sensor=None,
        use_case="video",
    ):
        assert main["format"] == "YUV420"
        defaults = {"FrameDurationLimits": (33333, 33333), "NoiseReductionMode": 1}
        return {"main": main, "colour_space": colour_space, "controls": defaults | controls, "sensor": sensor}

    def configure(self, camera_config=None):
        width, height = (side // 2 * 2 for side in camera_config["main"]["size"])
        main = {"size": (width, height), "stride": -(-width // 128) * 128}
        self._configuration = camera_config | {"main": main}
        self.set_controls(camera_config["controls"])

    def camera_configuration(self):
        return self._configuration

    def set_controls(self, controls):
        for name in controls.keys() - self.camera_controls.keys():
            raise RuntimeError(f"Control {name} is not advertised by libcamera")
        self.used_controls |= controls

    def start(self, config=None, show_preview=False):
        self._thread.start()

    def close(self):
        if fact("cable_loose"):
            Event().wait()
        self._end()

    def _end(self):
        self.closed.set()
        if self._thread.is_alive():
            self._thread.join()

    def _film(self):
        size = self._configuration["sensor"]["output_size"]
        top_fps = next(mode["fps"] for mode in self.sensor_modes if mode["size"] == size)
        period_us = max(self.used_controls["FrameDurationLimits"][0], round(1e6 / top_fps))
        main, film = self._configuration["main"], fact("film") and np.load(fact("film"))
        (width, height), start_ns = main["size"], time.monotonic_ns()
        buffer = np.full((height * 3 // 2, main["stride"]), 77, np.uint8)
        black, white = (0, 255) if self._configuration["colour_space"] == "sYCC" else (16, 235)
        for count in itertools.count():
            stamp_ns = start_ns + count * period_us * 1000
            if self.closed.wait((stamp_ns - time.monotonic_ns()) / 1e9):
                return
            if fact("cable_loose") or count % fact("delivers_one_in", 1):
                continue
            if film is None:
                buffer[:height, :width] = np.linspace(black, white, width).round()
                buffer[0, 0] = count % 256
            else:
                buffer[:height, :width] = film[count % len(film)]
            self.pre_callback(CompletedRequest(buffer, self._metadata(stamp_ns, period_us)))
            buffer[:] = 77

    def _metadata(self, stamp_ns, period_us):
        used = {"ExposureTime": 1234, "AnalogueGain": 8.0}
        if not fact("ignores_exposure"):
            used |= {name: self.used_controls[name] for name in used}
        return used | ({} if fact("no_stamps") else {"SensorTimestamp": stamp_ns, "FrameDuration": period_us})


@dataclass
class CompletedRequest:
    buffer: np.ndarray
    metadata: dict

    def get_metadata(self):
        return self.metadata


class MappedArray:
    def __init__(self, request, stream, reshape=True, write=True):
        self._request = request

    def __enter__(self):
        return self

    def __exit__(self, exc_type, exc_value, exc_traceback):
        pass

    @property
    def array(self):
        return self._request.buffer
