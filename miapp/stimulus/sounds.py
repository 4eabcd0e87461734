"""The beep and the spoken cues. No fault of the sound system may stop a session."""

import os
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from miapp.language import tr
from miapp.protocol import markers
from miapp.resources import asset_path
from miapp.stimulus.messages import Appearance
from miapp.stimulus.words import SPOKEN

BEEP_HZ = 1000
_BEEP_S = 0.2
_RATE = 48_000
NO_SOUND = tr(
    "There is no sound, so the patient gets no beep. The session can go on with the pictures "
    "alone; for sound, connect a speaker and restart miapp."
)


class Sounds:
    def __init__(self, appearance: Appearance) -> None:
        self.notices: list[str] = []
        self._sounds: dict[str, Any] = {}
        if not sound_system_loads():
            self.notices.append(NO_SOUND)
            return
        # PsychoPy's error for a missing device derives from BaseException.
        try:
            self._sounds[markers.BEEP] = _sound(BEEP_HZ, secs=_BEEP_S, volume=0.6)
        except BaseException:
            self.notices.append(NO_SOUND)
            return
        voices = {word: _voice(word, appearance) for word in SPOKEN if appearance.spoken}
        if not all(path.is_file() for path in voices.values()):
            self.notices.append(
                tr(
                    "Some cues have no voice in the patient's language, and are only shown. The "
                    "manual's page Languages says how to record them."
                )
            )
        for word, path in voices.items():
            if not path.is_file():
                continue
            try:
                self._sounds[word] = _sound(_samples(path), secs=-1)
            except BaseException:
                self.notices.append(
                    tr("{path} cannot be played. Save it again as a WAV file.", path=path)
                )

    def play(self, marker: str) -> None:
        if sound := self._sounds.get(marker):
            try:
                sound.stop()  # rewinds
                sound.play()
            except BaseException:
                self._sounds.clear()
                self.notices.append(NO_SOUND)


@cache
def sound_system_loads() -> bool:
    """PortAudio aborts its process on a broken ALSA set-up, so a spare process tries it first."""
    if sys.platform != "linux":
        return True
    if (spare := os.fork()) == 0:
        try:
            import_module("sounddevice")
            os._exit(0)
        finally:
            os._exit(1)
    return os.waitpid(spare, 0)[1] == 0


def _sound(value: object, **options: float) -> Any:
    from psychopy import prefs

    prefs.hardware["audioLib"] = ["sounddevice"]
    from psychopy.sound import Sound

    return Sound(value, blockSize=1024, sampleRate=_RATE, stereo=True, **options)


def _voice(word: str, appearance: Appearance) -> Path:
    if appearance.voices is not None:
        for path in sorted((appearance.voices / appearance.language).glob(f"{word}.*")):
            return path
    return asset_path("voices", appearance.language, f"{word}.ogg")


def _samples(path: Path) -> Any:
    # The back end opens one stream per rate and channel count, and a device may allow only one.
    import soundfile
    from scipy.signal import resample_poly

    samples, rate = soundfile.read(path, always_2d=True)
    return resample_poly(samples.mean(axis=1, keepdims=True), _RATE, rate).repeat(2, axis=1)
