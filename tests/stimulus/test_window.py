import contextlib
import os
import shutil
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageColor, ImageGrab
from pylsl import local_clock

from miapp.protocol.lesson import lesson_parts
from miapp.protocol.timeline import Step
from miapp.resources import asset_path
from miapp.stimulus import faces, limbs, messages, pictures
from miapp.stimulus.layout import Layout
from miapp.stimulus.preview import preview
from miapp.stimulus.sounds import BEEP_HZ
from miapp.stimulus.window import PatientWindow
from miapp.stimulus.words import LANGUAGES, SPOKEN, words
from tests.desktop import ask
from tests.rigging import wait_for

FULL = messages.Appearance(full_screen=True)


@pytest.fixture(scope="module")
def window():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ALSA_CONFIG_PATH", os.devnull)  # a sound system that cannot even start
        with contextlib.closing(PatientWindow()) as window:
            yield window


def show(window, appearance, marker, *, cue=False, level=None, after_s=0.05):
    reports = []
    window.listener = reports.append
    window.open(appearance)
    wait_for(lambda: window.is_open)
    step = Step(local_clock() + after_s, marker, 0 if cue else None)
    window.send(messages.Play(1, (step,), with_feedback=level is not None))
    shown = wait_for(lambda: [r for r in reports if isinstance(r, messages.Shown)])[0]
    if level is not None:
        window.send(messages.Level(0, level, local_clock()))
    return shown


def grab():
    return np.asarray(ImageGrab.grab(xdisplay=os.environ["DISPLAY"]))


def settled():
    """The screen, once it has stopped changing."""
    seen = [grab()]

    def is_still():
        time.sleep(0.15)
        seen.append(grab())
        return np.array_equal(seen.pop(0), seen[0])

    wait_for(is_still)
    return seen[0]


def changed(before, after):
    """Where two screens differ: columns from -0.5 to 0.5, and rows from 0 to 1."""
    rows, columns = (before != after).any(axis=-1).nonzero()
    return columns / before.shape[1] - 0.5, rows / before.shape[0]


def luminance(screen):
    return ((screen[::4, ::4] / 255) ** 2.2 @ (0.2126, 0.7152, 0.0722)).mean()


def pixels(colour, top=0.0, bottom=1.0):
    """The columns of the pixels of this colour on the real screen, from -0.5 to 0.5."""
    screen = grab()
    band = screen[round(top * len(screen)) : round(bottom * len(screen))]
    found = np.ones(band.shape[:2], bool)
    for plane, value in enumerate(ImageColor.getrgb(colour)):
        found &= np.abs(band[..., plane].astype(np.int16) - value) < 4
    return found.nonzero()[1] / screen.shape[1] - 0.5


def test_without_a_sound_device_it_says_so_and_carries_on(window):
    shown = show(window, FULL, "beep")
    assert "There is no sound" in window.notices[0]
    assert shown.step.at_s - 0.01 < shown.flipped < local_clock()


@pytest.mark.parametrize(("label", "side"), [("left", -1), ("right", 1)])
def test_the_cue_is_in_the_pixels(window, label, side):
    show(window, FULL, "trial_start")
    wait_for(lambda: not pixels(pictures.CUE).size)
    show(window, FULL, label, cue=True)
    wait_for(lambda: pixels(pictures.CUE).size > 10_000)
    assert (side * pixels(pictures.CUE, 0.36, 0.4) > 0).all()  # the arrow's head


def test_a_rest_cue_differs_from_the_others_only_in_its_symbol_and_word(window):
    show(window, FULL, "left", cue=True, level=0.0)
    left = settled()
    show(window, FULL, "rest", cue=True, level=0.0)
    columns, rows = changed(left, rest := settled())
    assert np.abs(columns).max() < 0.1 and rows.max() < 0.56
    assert luminance(rest) == pytest.approx(luminance(left), rel=0.03)
    window.send(messages.Level(0, 1.0, local_clock()))
    wait_for(lambda: pixels(pictures.CUE, 0, 0.2).size)
    assert changed(rest, settled())[1].max() < 0.22  # the bar; the hands never move


@pytest.mark.parametrize(("label", "side"), [("left", -1), ("right", 1)])
def test_feedback_fills_the_bar_and_moves_the_cued_hand_alone(window, label, side):
    show(window, FULL, label, cue=True, level=0.0)
    at_rest = settled()
    assert not pixels(pictures.CUE, 0, 0.2).size
    window.send(messages.Level(0, 1.0, local_clock()))
    wait_for(lambda: (side * pixels(pictures.CUE, 0, 0.2)).max(initial=0) > 0.3)
    columns, rows = changed(at_rest, settled())
    assert (rows > 0.22).sum() > 50_000 and (side * columns[rows > 0.22] > 0).all()
    window.send(messages.Level(0, None, local_clock()))
    wait_for(lambda: not pixels(pictures.CUE, 0, 0.2).size)


def test_the_tree_grows_with_a_reward_stays_out_of_imagery_and_outlasts_the_window(window):
    show(window, FULL, "right", cue=True, level=0.0)
    imagery = settled()
    window.send(messages.Progress(before=100, today=9, goal=10))
    window.send(messages.Reward(0))
    assert window.progress.today == 10
    time.sleep(0.3)
    assert np.array_equal(settled(), imagery)
    window.send(messages.Hold("relax"))
    wait_for(lambda: pixels(pictures.GOLD).size > 10_000)
    assert luminance(settled()) == pytest.approx(luminance(imagery), rel=0.15)

    show(window, replace(FULL, skin="dark"), messages.CLOSING)
    wait_for(lambda: pixels(pictures.GOLD, 0.14, 0.2).size > 1000)  # the ring's top
    window.send(messages.NoProgress())
    wait_for(lambda: not pixels(pictures.GOLD, 0.14, 0.2).size)


def test_a_question_shows_five_faces_and_rings_the_answer(window):
    show(window, FULL, "relax")
    window.send(messages.Ask(faces.PAIN, answer=4))
    wait_for(lambda: pixels(pictures.CUE).size and pixels(pictures.CUE).min() > 0.2)
    tints = [faces.face(faces.PAIN, answer).getpixel((128, 30)) for answer in faces.ANSWERS]
    places = [np.median(pixels("#{:02x}{:02x}{:02x}".format(*tint))) for tint in tints]
    assert np.diff(places) == pytest.approx(0.157, abs=0.01)


def test_a_video_takes_the_hands_place_and_is_mirrored_for_the_other(window, tmp_path):
    frames = [Image.new("RGB", (64, 64), "black") for _ in range(2)]
    frames[1].paste("#00ff00", (0, 0, 32, 64))  # the left half turns green
    frames[0].save(
        video := tmp_path / "v.webp", save_all=True, append_images=frames[1:], lossless=True
    )
    green = {}
    for label in ("left", "right"):
        show(window, replace(FULL, video=video, video_hand="left"), label, cue=True, level=1.0)
        settled()
        green[label] = wait_for(lambda: pixels("#00ff00").tolist())
    assert max(green["left"]) < -0.25 and min(green["right"]) > 0.25

    show(window, replace(FULL, video=tmp_path / "lost.webp"), "left", cue=True)
    assert "video cannot be read" in window.notices[0]


def test_keys_on_the_patients_screen_are_reported(window):
    show(window, FULL, "relax")
    reports = []
    window.listener = reports.append
    subprocess.run(["xdotool", "mousemove", "1500", "900", "key", "space", "Escape"], check=True)
    wait_for(lambda: messages.KeyPressed(messages.STOP) in reports)
    assert messages.KeyPressed(messages.TOGGLE_PAUSE) in reports


def test_the_neglect_layout_stays_on_the_midline_and_the_patch_lights_with_the_cue(window):
    appearance = messages.Appearance(full_screen=True, centred=True, photodiode=True, language="zh")
    show(window, appearance, "left", cue=True, level=1.0)
    wait_for(lambda: pixels(pictures.CUE, 0, 0.2).size)
    assert np.abs(np.concatenate([pixels(pictures.CUE), pixels(pictures.INK)])).max() < 0.1
    assert pixels("#ffffff", 0.93).min() > 0.45
    assert not any("font" in notice for notice in window.notices)
    show(window, appearance, "relax")
    wait_for(lambda: not pixels("#ffffff", 0.93).size)


def test_for_neglect_the_affected_hand_lies_alone_and_as_the_preview_shows_it(window):
    appearance = replace(FULL, centred=True, affected="left", show_bar=False)
    show(window, appearance, "left", cue=True, level=1.0)
    moved = settled()
    layout, hand = Layout(centred=True, affected="left"), limbs.rendered("open", "medium")
    small = np.asarray(preview((208, 117), layout, hand, "medium", None).convert("RGB"), float)
    real = np.asarray(Image.fromarray(moved).resize((208, 117), Image.Resampling.LANCZOS), float)
    assert np.mean(np.abs(small - real)[25:].max(axis=-1) > 40) < 0.005  # below the word
    assert np.mean(np.abs(small[:, ::-1] - real)[25:].max(axis=-1) > 40) > 0.01

    show(window, appearance, "left", cue=True, level=0.0)
    still = settled()
    show(window, appearance, "right", cue=True, level=1.0)
    assert changed(still, settled())[1].max() < 0.38  # its word, bar and arrow; never the hand


def test_the_lesson_teaches_each_symbol_by_pictures_and_never_lights_the_patch(window):
    def screen_at(step, *, is_attempt=False):
        """A quarter through its step, where a moving limb is at its furthest."""
        now, before = local_clock(), len(reports)
        steps = (replace(step, at_s=now - 250), Step(now + 750, "trial_end"))
        window.send(messages.Play(1, steps, False, is_lesson=True, is_attempt=is_attempt))
        wait_for(lambda: any(isinstance(r, messages.Rehearsed) for r in reports[before:]))
        screen = settled()
        assert not pixels("#ffffff", 0.93).size or pixels("#ffffff", 0.93).max() < 0.1
        return screen

    show(window, replace(FULL, photodiode=True, show_bar=False), "trial_start")
    plain, reports = settled(), []
    window.listener = reports.append
    shown, rehearsed, rest, _ = lesson_parts(["left", "rest"], "left")
    columns, _ = changed(plain, screen_at(shown[0]))
    assert (columns < -0.12).sum() > 20_000 and columns.max() < 0.1  # the left hand has moved
    screens = [screen_at(step) for step in (*rehearsed[:3], rest[1])]
    screens.append(screen_at(rehearsed[1], is_attempt=True))
    assert all(np.abs(changed(plain, screen)[0]).max() < 0.1 for screen in screens)  # hands still
    assert len({screen[600:].tobytes() for screen in screens}) == 5  # below word and symbol
    assert not any(isinstance(report, messages.Shown) for report in reports)
    window.send(messages.Hold(messages.WAITING))


def test_it_returns_to_its_monitor_when_the_desktop_puts_it_elsewhere(window):
    show(window, FULL, "relax")
    number = ask("xdotool", "search", "--onlyvisible", "--name", "miapp: patient").strip()
    ask("xdotool", "windowmove", number, 700, 0)
    wait_for(lambda: "Redirect State: yes" in ask("xwininfo", "-id", number), 10)
    wait_for(lambda: pixels(pictures.BACKGROUND).min(initial=0) < -0.49)


def test_a_missing_screen_falls_back_to_a_window(window):
    show(
        window,
        messages.Appearance(
            monitor=messages.Monitor("HDMI-4", 5000, 0, 800, 600), full_screen=True
        ),
        "relax",
    )
    assert "(HDMI-4) is not connected" in window.notices[0]
    assert np.ptp(pixels(pictures.BACKGROUND)) < 0.6


def test_the_screen_does_not_blank_during_a_run_and_does_afterwards(window):
    def is_blank():
        return not pixels(pictures.BACKGROUND).size

    show(window, FULL, "relax")
    window.send(messages.Play(2, (Step(local_clock() + 60, "run_end"),), with_feedback=False))
    try:
        ask("xset", "s", "1", "s", "noblank", "s", "reset")
        time.sleep(1.8)
        assert not is_blank()
        window.send(messages.Hold("run_end"))
        wait_for(is_blank)
    finally:
        ask("xset", "s", "off", "s", "reset")


def test_steps_keep_to_the_monitors_own_refresh_rate(window):
    slow = messages.Appearance(monitor=messages.Monitor("slow", 0, 0, 1920, 1080, refresh_hz=2))
    shown = show(window, slow, "relax", after_s=0.5)
    assert shown.step.at_s - 0.13 < shown.flipped < shown.step.at_s - 0.02  # a quarter frame early


def test_nothing_that_it_prints_can_block_it(window):
    show(window, FULL, "relax")
    assert {str(Path(f"/proc/{window.pid}/fd/{output}").readlink()) for output in (1, 2)} == {
        os.devnull
    }


@pytest.mark.parametrize("language", LANGUAGES)
def test_every_language_has_its_own_words_and_voice(language):
    assert language == "en" or not set(words(language).values()) & set(words("en").values())
    assert all(asset_path("voices", language, f"{word}.ogg").stat().st_size for word in SPOKEN)


@pytest.fixture
def loudspeaker(tmp_path, monkeypatch):
    """A private PulseAudio with a null sink. Returns a function that gives all it has played."""
    if not shutil.which("pulseaudio"):
        pytest.skip("needs pulseaudio, which cannot be installed beside PipeWire")
    socket, heard = tmp_path / "pulse", tmp_path / "heard.raw"
    (tmp_path / "alsa.conf").write_text("pcm.default { type pulse }\nctl.default { type pulse }\n")
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    monkeypatch.setenv("PULSE_SERVER", f"unix:{socket}")
    server = ["pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--log-level=0"]
    server += ["-L", "module-null-sink sink_name=null rate=48000"]
    server += ["-L", f"module-native-protocol-unix socket={socket} auth-anonymous=1"]
    ear = ["parec", "-d", "null.monitor", "--format=float32le", "--rate=48000", "--channels=1"]
    with contextlib.ExitStack() as stack:
        stack.callback(stack.enter_context(subprocess.Popen(server)).terminate)
        wait_for(socket.exists)
        file = stack.enter_context(heard.open("wb"))
        recorder = stack.enter_context(subprocess.Popen([*ear, "--latency-msec=50"], stdout=file))
        stack.callback(recorder.terminate)
        wait_for(lambda: heard.stat().st_size)
        yield lambda: np.fromfile(heard, np.float32, heard.stat().st_size // 4)


def test_the_beep_and_the_voices_reach_the_loudspeaker(loudspeaker, tmp_path):
    import soundfile

    (tmp_path / "de").mkdir()
    own_voice = 0.5 * np.sin(2 * np.pi * 440 * np.arange(8000) / 22_050)
    soundfile.write(tmp_path / "de" / "relax.wav", own_voice, 22_050)
    appearance = messages.Appearance(language="de", spoken=True, voices=tmp_path)

    def sound_of(marker):
        wait_for(lambda: not loudspeaker()[-12_000:].any())
        start = len(loudspeaker())
        show(window, appearance, marker)
        wait_for(lambda: np.abs(loudspeaker()[start:]).max(initial=0) > 0.1)
        time.sleep(0.1)
        wait_for(lambda: not loudspeaker()[-12_000:].any())
        sound = np.trim_zeros(loudspeaker()[start:])
        return np.abs(np.fft.rfft(sound, 48_000)).argmax(), np.count_nonzero(sound) / 48_000

    with contextlib.closing(PatientWindow()) as window:
        for _ in range(2):
            assert sound_of("beep") == (
                pytest.approx(BEEP_HZ, abs=10),
                pytest.approx(0.2, abs=0.06),
            )
        assert sound_of("relax")[0] == pytest.approx(440, abs=10)
        assert sound_of("left")[1] > 0.4
        assert window.notices == ()
