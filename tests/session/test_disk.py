import resource
import subprocess
import sys

import pytest

from miapp.errors import MiappError
from miapp.evaluation.outcomes import stored_outcomes
from miapp.formats.read import read_recording
from miapp.session.visit import starting
from tests.rigging import wait_for

CHECK = """
import pathlib, sys
from miapp.errors import MiappError
from miapp.storage.folder import check_room
try:
    check_room(pathlib.Path(sys.argv[1]), 50e6)
except MiappError as error:
    print(error)
"""


@pytest.mark.parametrize(
    ("options", "words"), [("size=2m", "2 MB free, and 50 MB are needed"), ("ro", "Read-only")]
)
def test_a_small_or_read_only_disk_is_noticed(tmp_path, options, words):
    private = ["unshare", "--mount", "--map-root-user"]
    if subprocess.run([*private, "true"], check=False).returncode:
        pytest.skip("needs the right to mount a small file system of its own")
    script = f'mount -t tmpfs -o {options} tmpfs "$0" && "$1" -c "$2" "$0"'
    command = [*private, "sh", "-c", script, tmp_path, sys.executable, CHECK]
    assert words in subprocess.check_output(command, text=True)


def test_no_run_starts_without_room(visit, monkeypatch):
    monkeypatch.setattr("miapp.session.visit.starting._SPARE_BYTES", 1e18)
    with pytest.raises(MiappError, match="Make room on the disk"):
        starting.start_calibration(visit)
    assert visit.run is None


def test_when_writing_fails_the_run_stops_and_what_was_recorded_stays_readable(visit):
    starting.start_calibration(visit)
    run, path = visit.run, visit.run_record.path
    wait_for(lambda: len(run.outcomes) == 2)
    limits, room = resource.getrlimit(resource.RLIMIT_FSIZE), path.stat().st_size + 5000
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
    try:
        wait_for(lambda: run.finished)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert path.name in run.failure
    assert len(stored_outcomes(read_recording(path))) == 2
