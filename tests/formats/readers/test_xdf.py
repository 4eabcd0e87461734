"""Other recorders' files."""

import struct
from collections import Counter

import numpy as np
import pytest
import pyxdf

from miapp.errors import MiappError
from miapp.formats.read import read_recording
from miapp.formats.xdf import chunks
from miapp.formats.xdf.chunks import Tag

MICROVOLTS = np.random.default_rng(0).normal(0, 20, (3, 6000)).astype(np.float32)
TIMES = 100 + np.arange(6000) / 100


def header(stream, kind, count, rate, channel_format="float32", channels=()):
    fields = {
        "name": f"stream {stream}",
        "type": kind,
        "channel_count": count,
        "nominal_srate": rate,
        "channel_format": channel_format,
        "desc": {"channels": {"channel": list(channels)}},
    }
    return chunks.xml_chunk(Tag.STREAM_HEADER, stream, fields)


def write(folder, *extra, data=MICROVOLTS, stamps=TIMES, markers=(), rate=100, channels=None):
    channels = channels or [{"label": name} for name in ("C3", "Cz", "C4")]
    pieces = [
        chunks.SIGNATURE + chunks.xml_chunk(Tag.FILE_HEADER, None, {"version": "1.0"}),
        header(7, "EEG", len(data), rate, channels=channels),
        header(8, "Markers", 1, 0, "string"),
        *(
            chunks.numbers_chunk(7, data[:, k : k + 500], stamps[k : k + 500])
            + chunks.boundary_chunk()
            for k in range(0, len(stamps), 500)
        ),
        *(chunks.text_chunk(8, text, time) for time, text in markers),
        *extra,
        chunks.xml_chunk(Tag.STREAM_FOOTER, 7, {"sample_count": len(stamps)}),
    ]
    path = folder / "a.xdf"
    path.write_bytes(b"".join(pieces))
    return path


def placed(recording):
    return {event.name: round(event.onset_s * recording.sfreq) for event in recording.events}


def test_a_real_openbci_session(real_data):
    path = real_data / "formats/openbci-session.xdf"
    recording = read_recording(path)
    (markers, eeg), _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    assert (recording.sfreq, recording.breaks) == (125, ())
    assert np.array_equal(recording.data, eeg["time_series"].T[:11])
    counts = Counter(float(event.name) for event in recording.events)
    assert counts == {1: 10, 2: 10, 3: 10, 9: 30, 1111: 30, 111: 1, 99: 1}
    # Its stamps fall seconds behind near the end, so no one straight line places the markers.
    samples = [round(event.onset_s * 125) for event in recording.events]
    errors = np.abs(eeg["time_stamps"][samples] - markers["time_stamps"])
    assert np.median(errors) < 0.1
    assert errors.max() < 0.6
    assert any("stray" in warning for warning in recording.warnings)
    assert "Flat throughout, so left out: Ch12, Ch13, Ch14, Ch15, Ch16." in recording.warnings


def test_the_formats_own_examples(real_data):
    minimal = read_recording(real_data / "formats/minimal.xdf")
    assert minimal.data[:, :2].T.tolist() == [[192, 255, 238], [12, 22, 32]]
    # The EEG's clock offset of -0.1 s puts the second marker on the third sample.
    assert (minimal.events[1].name, minimal.events[1].onset_s) == ("Hello", 0.2)
    assert read_recording(real_data / "formats/empty_streams.xdf").data.shape == (1, 10)


def test_markers_follow_clock_offsets_jitter_and_the_true_rate(tmp_path):
    here = 100 + np.arange(6000) / 103
    jitter = np.repeat(np.random.default_rng(1).uniform(-0.05, 0.05, 600), 10)
    there = (here + 7000) * 1.001
    offsets = [
        chunks.clock_offset_chunk(7, there[k], here[k] - there[k]) for k in range(0, 6000, 500)
    ]
    cues = {"a": 700, "b": 3333, "c": 5400}
    markers = [(here[sample], name) for name, sample in cues.items()]
    recording = read_recording(write(tmp_path, *offsets, stamps=there + jitter, markers=markers))
    assert placed(recording) == pytest.approx(cues, abs=1)
    assert recording.warnings == ("The timestamps give 103.0 Hz, not the stated 100 Hz.",)


def test_gaps_and_jumps_back_are_breaks(tmp_path):
    stamps = TIMES.copy()
    stamps[2000:] += 10
    stamps[4000:] -= 15
    cues = {"first": 100, "after gap": 2100, "before jump": 3900, "after jump": 4100}
    markers = [(stamps[sample], name) for name, sample in cues.items()]
    markers.insert(1, (125, "in the gap"))
    recording = read_recording(write(tmp_path, stamps=stamps, markers=markers))
    assert recording.breaks == (2000, 4000)
    assert placed(recording) == cues
    assert "Markers left out, having no EEG at their time: 1." in recording.warnings


def test_units_names_and_kinds(tmp_path):
    channels = [
        {"name": "t3", "unit": "-3", "type": "EEG"},
        {"label": "X", "unit": "g", "type": "Accelerometer"},
        {"label": "FCZ", "unit": "volts", "type": "eeg"},
    ]
    data = MICROVOLTS * [[1e-3], [1], [1e-6]]
    recording = read_recording(write(tmp_path, data=data, channels=channels))
    assert (recording.channels, recording.warnings) == (("T7", "FCz"), ())
    np.testing.assert_allclose(recording.data, MICROVOLTS[::2], rtol=1e-5)


def test_channels_that_are_all_typed_aux_are_still_eeg(tmp_path):
    channels = [{"label": label, "type": "AUX"} for label in ("EEG 1", "EEG 2", "Battery Level")]
    assert read_recording(write(tmp_path, channels=channels)).channels == ("EEG 1", "EEG 2")


def test_numeric_markers_and_trigger_lines(tmp_path):
    line = np.zeros((1, 6000))
    line[0, 300:320] = 5
    path = write(
        tmp_path,
        header(9, "Markers", 1, 0) + chunks.numbers_chunk(9, np.array([[769]]), TIMES[[50]]),
        header(10, "Trigger", 1, 100) + chunks.numbers_chunk(10, line, TIMES),
    )
    assert [(e.name, e.onset_s) for e in read_recording(path).events] == [("769", 0.5), ("5", 3)]


def test_the_given_rate_is_for_a_stream_that_states_none(tmp_path):
    assert read_recording(write(tmp_path, rate=0)).sfreq == 100
    assert read_recording(write(tmp_path, rate=0), sfreq=100.5).sfreq == 100.5
    stated = read_recording(write(tmp_path), sfreq=250)
    assert stated.sfreq == 100
    assert stated.warnings == ("The file states 100 Hz, so 250 Hz was not used.",)


def test_reading_takes_up_again_after_damage(tmp_path):
    path = write(tmp_path, markers=[(TIMES[5000], "late")])
    content = bytearray(path.read_bytes())
    third = content.index(struct.pack("<d", TIMES[1000]))
    content[third - 17 : third] = bytes(17)
    path.write_bytes(content)
    recording = read_recording(path)
    assert np.array_equal(recording.data, np.delete(MICROVOLTS, slice(1000, 1500), axis=1))
    assert (recording.breaks, placed(recording)) == ((1000,), {"late": 4500})
    assert "damaged" in recording.warnings[0]


@pytest.mark.parametrize(
    ("stream", "message"),
    [
        (header(1, "Markers", 1, 0, "string"), "no EEG stream"),
        (header(1, "EEG", 8, 250), "no EEG samples"),
        (header(1, "EEG", 2_000_000_000, 250), "claims 2000000000 channels"),
    ],
    ids=["markers", "empty", "huge"],
)
def test_useless_files_are_refused(tmp_path, stream, message):
    path = tmp_path / "a.xdf"
    path.write_bytes(chunks.SIGNATURE + stream)
    with pytest.raises(MiappError, match=message):
        read_recording(path)


def test_bursts_that_are_stamped_as_they_arrive_do_not_move_markers(tmp_path):
    arrived = np.repeat(TIMES[59::60], 60) + 1e-5 * (np.arange(6000) % 60)
    recording = read_recording(write(tmp_path, stamps=arrived, markers=[(TIMES[3010], "cue")]))
    assert (placed(recording), recording.breaks) == ({"cue": 3010}, ())


def test_whole_numbers_are_scaled_and_channels_may_lie_directly_under_desc(tmp_path):
    described = [{"name": name, "scaling_factor": 0.1} for name in ("C3", "C4")]
    fields = {"type": "EEG", "channel_count": 2, "nominal_srate": 100, "channel_format": "int16"}
    counts = (10 * MICROVOLTS[:2, :200].T).astype("<i2")
    rows = b"".join(
        struct.pack("<Bd", 8, t) + row.tobytes() for t, row in zip(TIMES, counts, strict=False)
    )
    (path := tmp_path / "a.xdf").write_bytes(
        chunks.SIGNATURE
        + chunks.xml_chunk(Tag.FILE_HEADER, None, {"version": "1.0"})
        + chunks.xml_chunk(
            Tag.STREAM_HEADER, 1, fields | {"name": "a", "desc": {"channel": described}}
        )
        + chunks._chunk(Tag.SAMPLES, 1, bytes([1, 200]) + rows)
    )
    recording = read_recording(path)
    assert recording.channels == ("C3", "C4")
    np.testing.assert_allclose(recording.data, MICROVOLTS[:2, :200], atol=0.1)
