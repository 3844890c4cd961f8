"""The frames of a video file, with the times that it gives them."""

import heapq
import math
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path

import av
import numpy as np

from pivr.errors import InputError
from pivr.rig.devices import Frame
from pivr.video.container import RAW_FORMATS, open_video, promised_duration_s
from pivr.video.damage import MAX_DAMAGED_IN_A_ROW, damage_warning
from pivr.video.grey import GreyReader
from pivr.video.limits import check_size


class VideoFile:
    def __init__(self, path: Path, warnings: list[str]) -> None:
        self.path = path
        self._warnings = warnings
        self._container, self._stream = container, stream = open_video(path)
        self._is_avi = container.format.name == "avi"
        self.is_raw_h264 = container.format.name == "h264"
        self._tick_s = float(stream.time_base or 0)
        self._promised_s = promised_duration_s(container, stream)
        self._damaged_at: list[float] = []  # a heap: timestamps of lost frames that are not yet counted
        self._painted_over = 0
        self._cut_off = False
        self.threads = 1
        """Decoder threads. It can be set until the second frame is read."""

        rate = stream.guessed_rate if self._is_avi else stream.average_rate or stream.guessed_rate
        self.fps = float(rate) if rate and container.format.name not in RAW_FORMATS else None
        self.frame_count = stream.frames or round((self._promised_s or 0) * (self.fps or 0)) or None
        if stream.sample_aspect_ratio and stream.sample_aspect_ratio != 1:
            warnings.append(
                f"The pixels of {path.name} are not square (width to height {stream.sample_aspect_ratio}), "
                "so distances along x and y have different scales."
            )

    def frames(self) -> Iterator[Frame]:
        """Times count from the first frame. They mean nothing where `fps` is None."""
        decoded = self._decode_quickly()
        first = next(decoded, None)
        if first is None:
            raise InputError(
                f"{self.path} holds no frame that can be read: it is cut off, damaged or not a video. "
                "Copy it again from where it was recorded."
            )
        check_size(self.path, first.width, first.height)
        layout = (first.width, first.height, first.format.name)
        to_grey = GreyReader(first, self._warnings)
        quarter_turns = round(first.rotation / 90) % 4
        tick_s, damaged_at = self._tick_s, self._damaged_at
        first_pts = min([first.pts or 0, *filter(math.isfinite, damaged_at)])  # lost frames took time too
        number, time_s, shown_any = -1, 0.0, False

        for frame in chain([first], decoded):
            pts = frame.pts or 0
            number += 1
            while damaged_at and damaged_at[0] <= pts:
                heapq.heappop(damaged_at)
                number += 1
            if frame.is_corrupt:  # the decoder made up a part of it, perhaps the part with the animal
                self._painted_over += 1
                continue
            shown_any = True
            if (frame.width, frame.height, frame.format.name) != layout:
                raise InputError(
                    f"{self.path} changes at frame {number} from {layout[0]}x{layout[1]} ({layout[2]}) to "
                    f"{frame.width}x{frame.height} ({frame.format.name}). Split it there into two films."
                )
            time_s = (pts - first_pts) * tick_s
            grey = to_grey(frame)
            yield Frame(number, time_s, np.rot90(grey, quarter_turns).copy() if quarter_turns else grey)

        if self._cut_off or not shown_any:
            when = f" ({time_s:.2f} s)" if self.fps else ""
            promised = f", but its header promises {self.frame_count} frames" if self.frame_count else ""
            raise InputError(
                f"{self.path} is cut off or damaged: it ends after frame {number}{when}{promised}. "
                "Copy it again from where it was recorded."
            )

    def close(self) -> None:
        self._container.close()

    def _decode_quickly(self) -> Iterator[av.VideoFrame]:
        """As `_decode`. Threads report damage late, so at its first sign one thread takes over."""
        careful = self._decode()
        yield from islice(careful, 1)
        shown = 0
        if self.threads > 1:
            with closing(VideoFile(self.path, [])) as twin:
                twin._warnings.clear()
                decoder = twin._stream.codec_context
                decoder.thread_type, decoder.thread_count = "AUTO", self.threads
                # Their mark on a frame that was painted over can come too late, so they must fail instead.
                decoder.options |= {"err_detect": "explode"}
                for frame in islice(twin._decode(), 1, None):
                    if frame.is_corrupt or twin._damaged_at or twin._cut_off:
                        break
                    shown += 1
                    yield frame
                else:
                    if not (twin._damaged_at or twin._cut_off or twin._warnings):
                        return
        yield from islice(careful, shown, None)

    def _decode(self) -> Iterator[av.VideoFrame]:
        """Every frame that can be read, in the order shown. Sets `_cut_off` if the film ends early."""
        decode = self._stream.codec_context.decode
        # An AVI keeps no times of showing: its nth frame shown takes the slot of its nth frame stored.
        avi_slots: deque[int | None] = deque()
        stored = shown = refused = damaged_in_a_row = 0
        first_pts = last_pts = None
        end_pts = -math.inf

        for packet in self._packets():
            stored += not packet.is_discard
            stamp = packet.dts if self._is_avi else packet.pts
            end_pts = max(end_pts, (stamp or 0) + (packet.duration or 0))
            try:
                frames = None if packet.is_corrupt else decode(packet)
            except av.FFmpegError:
                frames = None
            if frames is None:
                heapq.heappush(self._damaged_at, -math.inf if stamp is None else stamp)
                refused, damaged_in_a_row = refused + 1, damaged_in_a_row + 1
                if damaged_in_a_row > MAX_DAMAGED_IN_A_ROW:
                    break
                continue
            damaged_in_a_row = 0
            if self._is_avi:
                avi_slots.append(stamp)
            for frame in frames:
                if avi_slots:
                    frame.pts = avi_slots.popleft()
                if not shown:
                    first_pts = frame.pts
                shown, last_pts = shown + 1, frame.pts
                yield frame

        self._cut_off |= damaged_in_a_row > 0 or self._ends_early(stored, end_pts - (first_pts or 0))
        for frame in self._held_back_frames():
            if avi_slots:
                frame.pts = avi_slots.popleft()
            if self._cut_off and not self._follows(frame.pts, last_pts):
                break
            shown, last_pts = shown + 1, frame.pts
            yield frame
        self._warn_of_damage(stored, stored - shown, refused)

    def _warn_of_damage(self, stored: int, lost: int, refused: int) -> None:
        if self._cut_off or lost + self._painted_over <= 0:
            return
        warning = damage_warning(self.path, lost + self._painted_over, stored)
        if not self._stream.codec_context.codec.intra_only:
            warning += " Those after them can be smeared, up to the next key frame."
        if lost > refused:  # the decoder dropped some without saying which
            warning += " Later frame numbers, and times worked out from a rate, can be too low."
        self._warnings.append(warning)

    def _packets(self) -> Iterator["av.Packet[av.VideoStream]"]:
        try:
            yield from (packet for packet in self._container.demux(self._stream) if packet.size)
        except (av.FFmpegError, IndexError):  # PyAV raises the latter when damage looks like a new stream
            self._cut_off = True

    def _held_back_frames(self) -> list[av.VideoFrame]:
        try:
            return self._stream.codec_context.decode(None)
        except av.FFmpegError:
            self._cut_off = True
            return []

    def _ends_early(self, stored: int, length_ticks: float) -> bool:
        if not (self._promised_s and self.fps) or 0 < self._stream.frames <= stored:
            return False
        # Trimmed films and AVIs with dropped frames store fewer than they list, yet last as promised.
        return (self._promised_s - length_ticks * self._tick_s) * self.fps > 1.5

    def _follows(self, pts: int | None, last_pts: int | None) -> bool:
        """Frames are stored out of order, so the last ones before a cut can lie beyond a hole."""
        if pts is None or last_pts is None or not self.fps:
            return False
        return (pts - last_pts) * self._tick_s * self.fps < 1.5
