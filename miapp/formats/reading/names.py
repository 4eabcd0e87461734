"""What the names of files tell."""

import re
from pathlib import Path

ARRAY_SUFFIXES = (".mat", ".npz", ".npy")
_LABELS = re.compile(r"(^|[ _.-])(labels?|true_y|y_test|y_train)($|[ _.-])", re.IGNORECASE)
_LABEL_SUFFIXES = (".mat", ".txt", ".csv", ".tsv", ".npy")


def natural_order(path: Path) -> list[str]:
    """A sort key that puts run 2 before run 10."""
    return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", str(path))]


def is_label_file(path: Path) -> bool:
    beside_gdf = path.suffix.lower() == ".mat" and path.with_suffix(".gdf").exists()
    return beside_gdf or path.name.lower() == "y.npy" or _LABELS.search(path.stem) is not None


def label_file_beside(path: Path) -> Path | None:
    """The file that holds a recording's labels, if it is named as the BCI Competitions do."""
    stem, person = path.stem, path.stem.rpartition("_")[2]
    stems = [
        *(
            f"{stem}{end}"
            for end in ("_labels", "_events", "_true_labels", "_true_y", "_1000Hz_true_y")
        ),
        *(f"true_labels_{part}" for part in (stem, person, person.removesuffix("b"))),
        *(["labels_data_set_iii", "y_test"] if stem == "dataset_BCIcomp1" else []),
        *(["true_labels"] if "test" in stem.lower() else []),
    ]
    found = [path.with_name(f"{one}{suffix}") for one in stems for suffix in _LABEL_SUFFIXES]
    if path.suffix.lower() == ".gdf":
        found += [path.with_suffix(".mat"), path.parent / "true_labels" / f"{stem}.mat"]
    return next((one for one in found if one.is_file()), None)
