"""Turns a clinic's short video of a movement into frames that the feedback can step through."""

import io
import subprocess
from pathlib import Path

import imageio_ffmpeg
import numpy as np
from PIL import Image

from miapp.errors import MiappError
from miapp.language import tr

LONGEST_S = 10
_RATE, _PIXELS, _FRAMES = 15, 720, 24
_CHANGE = 20  # of 255; less is a camera's noise
_LEAST_MOVED = 0.002  # of the picture
_REMEDY = tr("Film a few seconds of the hand going from rest to the whole movement, as MP4 or MOV.")


def movement_frames(video: Path) -> bytes:
    """As an animated WebP: from where the movement starts to where it is furthest from rest."""
    frames = _decode(video)
    small = np.array([np.asarray(frame.convert("L").reduce(8), int) for frame in frames])
    change = np.abs(small - small[0])
    if (change > _CHANGE).mean(axis=(1, 2)).max() < _LEAST_MOVED:
        raise MiappError(
            tr(
                "Nothing moves in the first {longest_s} s of {name}.",
                longest_s=LONGEST_S,
                name=video.name,
            ),
            _REMEDY,
        )
    away = np.where(change > _CHANGE, change, 0).mean(axis=(1, 2))
    end = int(np.argmax(away >= 0.99 * away.max()))
    start = int(np.flatnonzero(away[:end] <= 0.05 * away.max())[-1])
    first, *rest = (frames[n] for n in np.unique(np.linspace(start, end, _FRAMES).astype(int)))
    first.save(file := io.BytesIO(), "WEBP", save_all=True, append_images=rest, quality=85)
    return file.getvalue()


def _decode(video: Path) -> list[Image.Image]:
    fit = f"fps={_RATE},scale={_PIXELS}:{_PIXELS}:force_original_aspect_ratio=decrease"
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-nostdin", "-protocol_whitelist", "file"]
    command += ["-i", f"file:{video.resolve()}", "-t", str(LONGEST_S), "-vf", fit]
    command += ["-pix_fmt", "rgb24", "-c:v", "ppm", "-f", "image2pipe", "-"]
    stream = subprocess.run(command, capture_output=True).stdout
    if not stream:
        raise MiappError(tr("{name} cannot be read as a video.", name=video.name), _REMEDY)
    kind, size, depth, _ = stream[:64].split(b"\n", 3)
    width, height = map(int, size.split())
    header = len(kind + size + depth) + 3
    step = header + 3 * width * height
    return [
        Image.frombytes("RGB", (width, height), stream[at + header : at + step])
        for at in range(0, len(stream) - step + 1, step)
    ]
