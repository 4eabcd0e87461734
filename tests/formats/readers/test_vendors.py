from functools import partial

import numpy as np
import pytest

from miapp.errors import MiappError
from miapp.formats.read import read_recording, runs_at
from tests.formats import vendor_files as files
from tests.formats.vendor_files import EEG, NAMES, RATE

CUES = [(1, "1"), (4, "2")]


@pytest.mark.parametrize(
    ("write", "names", "cues"),
    [
        (files.neuroscan, NAMES, CUES),
        (partial(files.neuroscan, kind="<i4"), NAMES, CUES),
        (partial(files.neuroscan, counted=False), NAMES, CUES),
        (partial(files.neuroscan, kind="<i4", counted=False), NAMES, CUES),
        (files.ant, NAMES, []),
        (files.curry, NAMES, CUES),
        (files.egi_raw, [f"E{n}" for n in range(1, 7)], [(1, "CUE1"), (4, "CUE2")]),
        (files.egi_mff, [f"E{n}" for n in range(1, 7)], []),
        (files.nicolet, NAMES, []),
        (files.persyst, NAMES, CUES),
    ],
)
def test_a_makers_format_gives_its_samples_and_cues(tmp_path, write, names, cues):
    path = write(tmp_path)
    recording = read_recording(path)
    assert (recording.sfreq, recording.channels[:6]) == (RATE, tuple(names))
    np.testing.assert_allclose(recording.data[:6], EEG, atol=0.01)
    assert [(event.onset_s, event.name) for event in recording.events] == cues
    assert runs_at(tmp_path) == runs_at(path) == [path]


@pytest.mark.parametrize(
    ("name", "advice"),
    [("a.ov", "openvibe-convert"), ("a.pkl", "savez"), ("a.xls", "xlsx"), ("a.csv.gz", "Unpack")],
)
def test_a_known_format_that_is_not_read_says_how_to_convert_it(tmp_path, name, advice):
    (tmp_path / name).write_bytes(b"anything")
    with pytest.raises(MiappError, match=f"does not read it.*{advice}"):
        read_recording(tmp_path / name)
