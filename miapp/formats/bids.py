"""Finding the runs of a BIDS folder."""

from pathlib import Path

from miapp.formats.names import natural_order

_RUN_SUFFIXES = (".edf", ".bdf", ".vhdr", ".set", ".fif", ".gdf")


def bids_subjects(root: Path) -> dict[str, list[Path]]:
    """Each subject's EEG runs in order, by the name of its folder; empty if `root` is not BIDS."""
    runs = {folder.name: bids_runs(folder) for folder in sorted(root.glob("sub-*"))}
    return {subject: paths for subject, paths in runs.items() if paths}


def bids_runs(folder: Path) -> list[Path]:
    """The runs under a subject's or a session's folder."""
    found = (*folder.glob("eeg/sub-*_eeg.*"), *folder.glob("ses-*/eeg/sub-*_eeg.*"))
    return sorted((p for p in found if p.suffix.lower() in _RUN_SUFFIXES), key=natural_order)
