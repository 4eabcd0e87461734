import io
import subprocess
from itertools import pairwise

import imageio_ffmpeg
import numpy as np
import pytest

from miapp.errors import MiappError
from miapp.stimulus import limbs, tree
from miapp.stimulus.messages import Progress
from miapp.stimulus.video import movement_frames


def light(picture):
    """The luminance of each pixel, times its alpha."""
    pixels = np.asarray(picture.convert("RGBA")) / 255
    return pixels[..., :3] ** 2.2 @ (0.2126, 0.7152, 0.0722) * pixels[..., 3]


def film(path, positions):
    """A white square, 20 pixels wide, at each of these columns in turn."""
    frames = np.zeros((len(positions), 90, 160), np.uint8)
    for frame, x in zip(frames, positions, strict=True):
        frame[30:60, x : x + 20] = 255
    raw = ["-f", "rawvideo", "-pix_fmt", "gray", "-s", "160x90", "-r", "15", "-i", "-"]
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-v", "error", *raw, path]
    subprocess.run(command, input=frames.tobytes(), check=True)
    return path


@pytest.mark.parametrize("name", [*limbs.MOVEMENTS, limbs.FOOT])
def test_a_movement_is_large_and_has_no_jump(name):
    movement = limbs.rendered(name, "light")
    seen = np.array([light(movement.at(level).reduce(4)) for level in np.linspace(0, 1, 41)])
    steps = np.abs(np.diff(seen, axis=0)).sum(axis=(1, 2))
    assert np.abs(seen[-1] - seen[0]).sum() > 0.3 * seen[0].sum()
    assert steps[1:] / steps[:-1] == pytest.approx(1, abs=0.5)
    assert not seen[:, 0].any() and not seen[:, :, [0, -1]].any()  # only the arm leaves the picture


def test_skin_tones_go_from_light_to_dark_and_leave_the_cup_alone():
    cups = [limbs.rendered("cup", skin, only_ends=True) for skin in limbs.SKINS]
    assert (np.diff([light(cup.frames[0]).sum() for cup in cups]) < 0).all()
    assert cups[0].held == cups[-1].held


def test_every_earned_trial_shows_and_the_light_stays_level():
    course = [(0, 0, 20), (0, 1, 20), (0, 20, 20), (0, 21, 20), (2500, 40, 80), (2500, 700, 0)]
    seen = [light(tree.picture(Progress(*counts))) for counts in course]
    assert all(np.abs(a - b).max() > 0.2 for a, b in pairwise(seen))
    seen.append(light(tree.picture(Progress(0, 5, 20), just_earned=True)))
    assert [picture.sum() for picture in seen] == pytest.approx([seen[0].sum()] * 7, rel=0.07)
    for picture in seen:
        left, right = np.hsplit(picture, 2)
        assert left.sum() == pytest.approx(right.sum(), rel=0.15)


def test_a_video_is_cut_to_its_movement(tmp_path):
    there_and_back = [10] * 15 + [*range(10, 30)] + [30] * 10 + [*range(30, 10, -2)]
    video = movement_frames(film(tmp_path / "-my hand é.mp4", there_and_back))
    frames = limbs.filmed(io.BytesIO(video)).frames
    edges = [light(frame).max(axis=0).round().argmax() * 160 / frame.width for frame in frames]
    assert (edges[0], edges[-1]) == pytest.approx((10, 30), abs=1.5)
    assert len(edges) > 15 and (np.diff(edges) > 0).all()


def test_without_ffmpeg_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setattr("imageio_ffmpeg._utils._get_ffmpeg_exe", lambda: None)
    with pytest.raises(MiappError, match="package ffmpeg"):
        movement_frames(tmp_path / "hand.mp4")


def test_a_video_that_is_none_or_in_which_nothing_moves_is_refused(tmp_path):
    (tmp_path / "notes.mp4").write_text("not a video")
    with pytest.raises(MiappError, match="cannot be read as a video"):
        movement_frames(tmp_path / "notes.mp4")
    with pytest.raises(MiappError, match="Nothing moves"):
        movement_frames(film(tmp_path / "still.mp4", [10] * 10))
