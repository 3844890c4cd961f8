"""Any film as an mp4 that carries its true times."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
from numpy.typing import NDArray

from pivr.arrays import Floats, Grey
from pivr.errors import InputError, PivrError
from pivr.new_files import drafting
from pivr.video.container import open_video
from pivr.video.film import Film, open_film
from pivr.video.writer import FilmWriter

_TICKS_PER_S = 1_000_000
_CRF = 12  # finer than the eye needs, since the copy may be tracked


class ConvertedFilm(NamedTuple):
    frame_count: int
    fps: float
    encoded_again: bool
    warnings: list[str]


def convert_film(
    source: Path,
    target: Path,
    fps: float | None = None,
    lens: Path | None = None,
    on_progress: Callable[[float], object] = lambda share: None,
) -> ConvertedFilm:
    """Raw H.264 is wrapped as it is. Other films, and any that `lens` straightens, are encoded in grey."""
    if target.suffix.lower() != ".mp4":
        raise InputError(f"A film is converted to mp4, so {target} must end in .mp4.")
    with open_film(source, fps) as film, drafting(target) as draft:
        places = _places_shown(film.source_path) if lens is None and film.is_raw_h264 else None
        if places:
            _wrap(film, places, draft)
        frame_count = len(places) if places else _encode(film, lens, draft, on_progress)
    return ConvertedFilm(frame_count, film.fps, not places, film.warnings)


def _places_shown(raw: Path) -> list[int] | None:
    """Each stored frame's place in the order shown, which only decoding tells. None if any is damaged."""
    container, stream = open_video(raw)
    shown: list[int | None] = []
    stored = 0
    with container:
        try:
            for packet in container.demux(stream):
                if packet.size:
                    packet.pts, stored = stored, stored + 1
                shown += [None if frame.is_corrupt else frame.pts for frame in packet.decode()]
        except av.FFmpegError:
            return None
    if len(shown) != stored or set(shown) != set(range(stored)):
        return None
    return [int(place) for place in np.argsort(np.array(shown))]


def _wrap(film: Film, places: list[int], target: Path) -> None:
    ticks = [round(time_s * _TICKS_PER_S) for time_s in film.times_s(len(places))]
    period = round(_TICKS_PER_S / film.fps)
    # A frame must be decoded before it is shown, so decoding runs this many frames ahead.
    lead = max(stored - place for stored, place in enumerate(places))
    decoding_ticks = [*range(-lead * period, 0, period), *ticks]
    container, stream = open_video(film.source_path)
    options = {"video_track_timescale": str(_TICKS_PER_S)}
    try:
        with container, av.open(f"file:{target.absolute()}", "w", "mp4", container_options=options) as mp4:
            copy = mp4.add_stream_from_template(stream)
            packets = (packet for packet in container.demux(stream) if packet.size)
            for packet, place, decoding_tick in zip(packets, places, decoding_ticks, strict=False):
                packet.stream, packet.time_base = copy, Fraction(1, _TICKS_PER_S)
                packet.pts, packet.dts, packet.duration = ticks[place], decoding_tick, period
                mp4.mux(packet)
    except av.FFmpegError as error:
        raise PivrError(f"{film.path} could not be written as {target.name}: {error.strerror}.") from error


def _encode(film: Film, lens: Path | None, target: Path, on_progress: Callable[[float], object]) -> int:
    straighten = _straightener(lens, film.width_px, film.height_px) if lens else None
    with FilmWriter(target, film.fps, crf=_CRF) as mp4:
        for frame in film:
            mp4.write(straighten(frame.grey) if straighten else frame.grey, frame.time_s)
            if film.frame_count:
                on_progress(min(mp4.frame_count / film.frame_count, 1.0))
    return mp4.frame_count


def _straightener(lens: Path, width_px: int, height_px: int) -> Callable[[Grey], Grey]:
    """Bilinear sampling as one sparse matrix, since every frame is sampled at the same places."""
    from scipy.sparse import csr_array

    from pivr.calibration.lens import read_lens

    true_px = (np.arange(width_px) + 1j * np.arange(height_px)[:, None]).ravel()
    seen_px = read_lens(lens, width_px, height_px).model.distort(true_px)
    pixels, weights = zip(
        *(
            (row * width_px + column, (down * across).astype(np.float32))
            for row, down in _neighbours(seen_px.imag, height_px)
            for column, across in _neighbours(seen_px.real, width_px)
        ),
        strict=True,
    )
    size = width_px * height_px
    blend = csr_array((np.hstack(weights), (np.tile(np.arange(size), 4), np.hstack(pixels))), (size, size))
    return lambda grey: np.asarray(blend @ grey.ravel() + 0.5, np.uint8).reshape(grey.shape)


def _neighbours(places_px: Floats, side_px: int) -> Iterator[tuple[NDArray[np.intp], Floats]]:
    """The pixel before each place and the one after, with their weights. Past the edge, the edge goes on."""
    inside_px = np.clip(np.nan_to_num(places_px), 0, side_px - 1)
    before = np.minimum(inside_px.astype(np.intp), side_px - 2)
    yield before, before + 1 - inside_px
    yield before + 1, inside_px - before
