"""miapp's own run files, written and read back."""

import errno
import os
import struct
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import pyxdf

from miapp.eeg.recording import Event, LogEntry
from miapp.errors import MiappError
from miapp.formats.read import read_recording
from miapp.formats.runfile import append_only
from miapp.formats.runfile.writer import RunWriter

EEG = np.random.default_rng(0).normal(0, 20, (2, 2000)).astype(np.float32)
TIMES = 50 + np.arange(2000) / 100
AWKWARD = ' <a> & "b" ]]> \0\x1b\r\n Zoë 仰卧 🧠 '


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.xdf"


def start(path, channels=("C3", "C4"), classes=(), **metadata):
    return RunWriter(path, channels=channels, sfreq=100, classes=classes, metadata=metadata)


@pytest.mark.parametrize("speed", [1, 4])
def test_pyxdf_reads_every_stream_without_complaint(path, caplog, speed):
    times = TIMES / speed
    with start(path, classes=("left", "right"), speed=speed) as writer:
        writer.write_clock_offset(times[0], 1000)
        writer.write_eeg(EEG[:, :700], times[:700])
        writer.write_eeg(EEG[:, :0], times[:0])
        writer.write_eeg(EEG[:, 700:], times[700:])
        writer.write_marker("beep", 1000 + times[250])
        writer.write_decision([0.25, 0.75], 1060)
        writer.write_log("note", 1061, n=np.int64(3))
    streams = {s["info"]["type"][0]: s for s in pyxdf.load_xdf(path)[0]}
    assert not caplog.records
    assert np.array_equal(streams["EEG"]["time_series"].T, EEG)
    np.testing.assert_allclose(streams["EEG"]["time_stamps"], times + 1000, rtol=0, atol=1e-9)
    assert streams["EEG"]["footer"]["info"]["sample_count"] == ["2000"]
    assert streams["Markers"]["time_series"] == [["beep"]]
    assert streams["Decisions"]["time_series"].tolist() == [[0.25, 0.75]]
    assert streams["Log"]["time_series"] == [['{"kind": "note", "n": 3}']]
    recording = read_recording(path)
    assert (recording.events, recording.warnings) == ((Event(2.5, "beep"),), ())


def test_samples_and_any_text_come_back_exactly(path):
    tiny = EEG * np.float32(1e-6)
    tiny[0, :3] = np.nan, np.inf, -0.0
    channels = ("t3", AWKWARD + "\udc80")
    with start(path, channels, classes=[AWKWARD + "!"], **{AWKWARD: [channels[1], 1.5]}) as writer:
        writer.write_eeg(tiny, TIMES)
        writer.write_marker(AWKWARD, 51)
        writer.write_log(AWKWARD, 52, text=channels[1])
    recording = read_recording(path)
    assert recording.data.tobytes() == tiny.tobytes()
    assert recording.channels == channels
    assert recording.metadata == {AWKWARD: [channels[1], 1.5]}
    assert recording.events == (Event(1, AWKWARD),)
    assert recording.log == (LogEntry(AWKWARD, {"text": channels[1]}),)


def test_cues_and_breaks_come_from_the_log(path):
    stamps = TIMES + 3 * (np.arange(2000) >= 1800)
    with start(path) as writer:
        writer.write_eeg(EEG, stamps)
        for time, marker in [(52, "left"), (56, "relax"), (60, "right"), (61, "trial_aborted")]:
            writer.write_marker(marker, time)
        writer.write_log("trial", 56, label="left", cue_sample=203, duration_s=4.0)
        writer.write_log("break", 65, sample=1500)
    recording = read_recording(path)
    assert recording.events == (
        Event(2.03, "left", 4),
        Event(6, "relax"),
        Event(11, "trial_aborted"),
    )
    assert recording.breaks == (1500,)


def test_cut_at_any_byte_it_yields_every_whole_chunk(path):
    whole_at = {}  # size of the file: (samples, log entries)
    with start(path) as writer:
        for step in range(1, 4):
            span = slice(2 * step - 2, 2 * step)
            writer.write_eeg(EEG[:, span], TIMES[span])
            whole_at[path.stat().st_size] = (2 * step, step - 1)
            if step == 2:
                writer.write_clock_offset(50, 0)
            writer.write_log("step", 50, number=step)
            whole_at[path.stat().st_size] = (2 * step, step)
    for size in range(path.stat().st_size - 1, -1, -1):
        os.truncate(path, size)
        if size < min(whole_at):
            with pytest.raises(MiappError):
                read_recording(path)
            continue
        samples, entries = whole_at[max(at for at in whole_at if at <= size)]
        recording = read_recording(path)
        assert np.array_equal(recording.data, EEG[:, :samples])
        assert len(recording.log) == entries
        assert size > max(whole_at) or "cut short" in recording.warnings[0]


@pytest.mark.parametrize("damaged", [slice(-14, -9), slice(-1, 40)], ids=["length", "samples"])
def test_nothing_after_damage_is_trusted(path, damaged):
    with start(path) as writer:
        for k in range(0, 2000, 200):
            writer.write_eeg(EEG[:, k : k + 200], TIMES[k : k + 200])
            writer.write_log("trial", 50, label="left", cue_sample=k, duration_s=1)
    content = bytearray(path.read_bytes())
    at = content.index(struct.pack("<d", TIMES[600]))
    content[at + damaged.start : at + damaged.stop] = bytes(damaged.stop - damaged.start)
    path.write_bytes(content)
    recording = read_recording(path)
    assert np.array_equal(recording.data, EEG[:, :600])
    assert [event.onset_s for event in recording.events] == [0, 2, 4]
    assert "damaged" in recording.warnings[0]


def test_zeros_left_by_a_power_cut_are_not_taken_for_samples(path):
    with start(path) as writer:
        writer.write_eeg(EEG[:, :50], TIMES[:50])
        writer.write_eeg(EEG[:, 50:90], TIMES[50:90])
        content = path.read_bytes()
    path.write_bytes(content[:-200] + bytes(4096))
    assert np.array_equal(read_recording(path).data, EEG[:, :50])


def test_a_killed_process_loses_nothing_that_it_wrote(path):
    script = """
import os, sys, numpy as np
from miapp.formats.runfile.writer import RunWriter
writer = RunWriter(sys.argv[1], channels=["C3"], sfreq=100, classes=[], metadata={})
writer.write_eeg(np.arange(7.0)[None], np.arange(7) / 100)
os.kill(os.getpid(), 9)
"""
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == -9
    assert read_recording(path).data.tolist() == [list(range(7))]


def test_a_newer_format_is_refused_by_name(path):
    with start(path) as writer:
        writer.write_eeg(EEG, TIMES)
    path.write_bytes(path.read_bytes().replace(b"<format_version>1<", b"<format_version>2<"))
    with pytest.raises(MiappError, match=r"run\.xdf is in run format 2.*Update miapp"):
        read_recording(path)


def test_the_file_is_private_and_never_overwritten(path):
    writer = start(path)
    writer.close()
    content = path.read_bytes()
    writer.close()
    with pytest.raises(MiappError, match="has ended"):
        writer.write_marker("late", 1)
    with pytest.raises(MiappError, match="already exists"):
        start(path)
    with pytest.raises(MiappError, match="cannot be written"):
        start(path / "inside-a-file.xdf")
    assert path.read_bytes() == content
    assert path.stat().st_mode & 0o777 == 0o600


def test_when_the_disk_fills_what_was_written_stays_whole(path, caplog):
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    with start(path) as writer:
        writer.write_clock_offset(50, 0)
        writer.write_eeg(EEG[:, :100], TIMES[:100])
        resource.setrlimit(resource.RLIMIT_FSIZE, (path.stat().st_size + 500, limits[1]))
        try:
            with pytest.raises(MiappError, match="cannot be written"):
                writer.write_eeg(EEG[:, 100:200], TIMES[100:200])
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        # There is room again, but later samples would have the wrong index.
        with pytest.raises(MiappError, match="cannot be written"):
            writer.write_eeg(EEG[:, 200:300], TIMES[200:300])
    assert np.array_equal(pyxdf.load_xdf(path)[0][0]["time_series"].T, EEG[:, :100])
    assert not caplog.records


def test_writing_goes_on_during_a_sync_and_a_failed_sync_is_told(path, monkeypatch):
    syncing, release = threading.Event(), threading.Event()

    def stuck_then_failing(descriptor):
        if os.path.samestat(os.fstat(descriptor), path.stat()):
            syncing.set()
            release.wait(30)
            raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "fsync", stuck_then_failing)
    monkeypatch.setattr(append_only, "_SYNC_EVERY_S", 0.01)
    writer = start(path)
    assert syncing.wait(30)
    writer.write_eeg(EEG, TIMES)
    release.set()
    with pytest.raises(MiappError, match="Input/output error"):
        writer.close()
    assert np.array_equal(read_recording(path).data, EEG)


def test_threads_do_not_mix_their_chunks(path):
    def work(thread):
        for k in range(200):
            writer.write_log("n", 50, thread=thread, k=k)
            if thread == 0:
                writer.write_eeg(EEG[:, 10 * k : 10 * k + 10], TIMES[10 * k : 10 * k + 10])

    with start(path) as writer, ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    recording = read_recording(path)
    assert np.array_equal(recording.data, EEG)
    for thread in range(4):
        own = [entry.fields["k"] for entry in recording.log if entry.fields["thread"] == thread]
        assert own == list(range(200))


def test_the_writer_keeps_nothing_in_memory(path):
    with start(path) as writer:
        tracemalloc.start()
        for _ in range(200):
            writer.write_eeg(EEG, TIMES)
        kept, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
    assert kept < path.stat().st_size / 100
