"""MNE's own format, continuous or cut into epochs."""

from pathlib import Path

import mne

from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.formats.reading.from_mne import from_epochs, from_raw
from miapp.formats.reading.limits import check_gzip
from miapp.formats.reading.options import ReadOptions
from miapp.language import tr


def read(path: Path, options: ReadOptions) -> Recording:
    if path.name.lower().endswith(".gz"):
        check_gzip(path)
    # The content decides, since few people keep to MNE's rules for naming files.
    try:
        raw = mne.io.read_raw_fif(path, allow_maxshield="yes", verbose="error")
    except ValueError as error:
        if "No raw data" not in str(error):  # English
            raise
    else:
        return from_raw(path.name, raw, "V", options)
    try:
        epochs = mne.read_epochs(path, proj=False, preload=False, verbose="error")
    except ValueError as error:
        raise MiappError(
            tr(
                "{file} holds neither a continuous recording nor epochs ({error}).",
                file=path.name,
                error=error,
            ),
            tr("Give the file of the recording itself, such as run_raw.fif or run-epo.fif."),
        ) from error
    return from_epochs(path.name, epochs, "V", options)
