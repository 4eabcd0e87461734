import edfio
import numpy as np
import pytest

from miapp.errors import MiappError
from miapp.formats.read import read_recording
from miapp.formats.run_writer import RunWriter


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.edf", None, "does not exist"),
        ("a.edf", b"", "is empty"),
        ("a.docx", b"PK", "not a kind of file"),
        ("a.edf", b"<html>Not found</html>", "content is something else"),
        ("a.xdf", b"0       ", "content is something else"),
        ("a.edf", b"0" + b"?" * 999, "damaged"),
        ("a.xdf", b"XDF:" + b"?" * 999, "no EEG stream"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_named_with_the_cause(tmp_path, name, content, message):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(MiappError, match=f"{name}.*{message}"):
        read_recording(tmp_path / name)


def test_a_folder_is_refused(tmp_path):
    with pytest.raises(MiappError, match="is a folder"):
        read_recording(tmp_path)


@pytest.mark.parametrize("name", ["a.edf", "a.xdf"])
def test_random_damage_gives_a_sound_recording_or_a_message(tmp_path, name):
    rng = np.random.default_rng(0)
    path, eeg = tmp_path / name, rng.normal(0, 20, (1, 200))
    if name == "a.edf":
        notes = [edfio.EdfAnnotation(1, 1, "T1")]
        edfio.Edf([edfio.EdfSignal(eeg[0], 100, label="C3")], annotations=notes).write(path)
    else:
        with RunWriter(path, channels=["C3"], sfreq=100, classes=[], metadata={}) as writer:
            for k in range(0, 200, 20):
                writer.write_eeg(eeg[:, k : k + 20], np.arange(k, k + 20) / 100)
                writer.write_marker("beep", k / 100)
    original = np.frombuffer(path.read_bytes(), np.uint8)
    opened = 0
    for _ in range(100):
        content = original.copy()
        content[rng.integers(content.size, size=2)] = rng.integers(256, size=2)
        path.write_bytes(content.tobytes())
        try:
            recording = read_recording(path)
        except MiappError as error:
            assert name in error.cause
        else:
            opened += 1
            assert len(recording.data) == len(recording.channels)
            assert all(0 <= event.onset_s <= recording.duration_s for event in recording.events)
    assert 0 < opened < 100
