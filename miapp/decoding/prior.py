"""A population prior: weights pooled over people, and its file. Nothing in one is ever run."""

import json
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np

from miapp.decoding.alignment import congruent, powers
from miapp.decoding.channels.sensorimotor import NEAR_DEGREES
from miapp.decoding.stored.archive import DAMAGE, check_unpacked_size
from miapp.eeg.channels import nearest, position
from miapp.errors import MiappError
from miapp.language import listed, tr
from miapp.language.names import class_name
from miapp.resources import asset_path

SHIPPED, NONE = "shipped", "none"
SEEN = tr("The prior was made from these very recordings, so the accuracy is too high.")

_FORMAT, _VERSION = "miapp-prior", 1
_LARGEST_BYTES = 2**26
_DETECTOR_BANDS = 4


@dataclass(frozen=True, eq=False)
class Prior:
    classes: tuple[str, ...]
    channels: tuple[str, ...]
    edges_hz: tuple[float, ...]  # of the narrow bands
    weights: np.ndarray  # (n_classes, n_narrow_bands + 1, n_channels, n_channels)
    n_people: int
    credit: str
    seen: np.ndarray  # a checksum of each trial that it was fitted to
    # By movement, against rest: (n_bands, n_channels, n_channels). Older files have none.
    detectors: dict[str, np.ndarray] = field(default_factory=dict)

    def gap(self, channels: Sequence[str], classes: Sequence[str]) -> str | None:
        """Why it does not cover a case, if it does not."""
        if unknown := [name for name in classes if name not in self.classes]:
            return tr(
                "the prior knows {known}, but not {unknown}",
                known=listed((class_name(name) for name in self.classes), "and"),
                unknown=listed(map(class_name, unknown)),
            )
        rows = np.flatnonzero(_stand_ins(tuple(channels), self.channels).any(axis=1))
        across = [xyz[0] for row in rows if (xyz := position(channels[row])) is not None]
        if not across or min(across) > -0.1 or max(across) < 0.1:
            return tr(
                "the prior needs named sensorimotor channels on both sides, such as C3 and C4"
            )
        return None

    def weights_for(
        self, channels: Sequence[str], classes: Sequence[str], edges_hz: Sequence[float]
    ) -> np.ndarray:
        """For a case that it covers. Whitening keeps channels apart, so any can be left out."""
        middles = np.convolve(edges_hz, (0.5, 0.5), "valid")
        bands = [*np.searchsorted(self.edges_hz[1:-1], middles), -1]
        whole = self.weights[[self.classes.index(name) for name in classes]][:, bands]
        whole = whole - whole.mean(axis=0)
        weights = congruent(_stand_ins(tuple(channels), self.channels), whole)
        if set(classes) == {"left", "right"}:  # on a lopsided cap, overall power would pick a side
            weights -= powers(weights).mean(axis=-1)[..., None, None] * np.eye(len(channels))
        return weights * np.linalg.norm(whole) / max(float(np.linalg.norm(weights)), 1e-100)

    def on_channels(self, weights: np.ndarray, channels: Sequence[str]) -> np.ndarray:
        """Some of its weights on another cap, at their old size; zeros if none is near."""
        moved = congruent(_stand_ins(tuple(channels), self.channels), weights)
        return moved * np.linalg.norm(weights) / max(float(np.linalg.norm(moved)), 1e-100)

    def write(self, path: Path) -> None:
        names = ("classes", "channels", "edges_hz", "n_people", "credit")
        fields = {name: getattr(self, name) for name in names}
        header = json.dumps({"format": [_FORMAT, _VERSION], "detects": [*self.detectors]} | fields)
        with path.open("wb") as file:
            weights = self.weights.astype(np.float32)
            detectors = np.array([*self.detectors.values()], np.float32)
            np.savez_compressed(
                file, header=header, weights=weights, seen=self.seen, detectors=detectors
            )


@lru_cache(maxsize=32)
def _stand_ins(channels: tuple[str, ...], known: tuple[str, ...]) -> np.ndarray:
    """(n_channels, n_known): each channel takes the weights of a known one at or near its place."""
    shares = np.zeros((len(channels), len(known)))
    for row, name in enumerate(channels):
        for twin in nearest(name, known, NEAR_DEGREES)[:1]:
            shares[row, known.index(twin)] = 1
    return shares / np.sqrt(np.maximum(shares.sum(axis=0), 1))


def chosen_prior(setting: str) -> Prior | None:
    """The prior that the setting `prior` names."""
    if setting.lower() == NONE:
        return None
    path = asset_path("prior.npz") if setting.lower() == SHIPPED else Path(setting).expanduser()
    try:
        status = path.stat()
        return _read(path.absolute(), status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise MiappError(
            tr("The prior {path} cannot be read: {error}.", path=path, error=error.strerror),
            tr(
                "Set prior to {shipped}, {none}, or a file made by `miapp prior`.",
                shipped=SHIPPED,
                none=NONE,
            ),
        ) from error
    except DAMAGE as error:
        raise MiappError(
            tr("{file} is not a prior that this miapp can read, or is damaged.", file=path.name),
            tr("Make it again with `miapp prior`."),
        ) from error


@lru_cache(maxsize=4)
def _read(path: Path, *_version: int) -> Prior:
    with zipfile.ZipFile(path) as archive:
        check_unpacked_size(archive, _LARGEST_BYTES)
    with np.load(path, allow_pickle=False) as arrays:
        header = json.loads(arrays["header"].item())
        _check_format(path, *header["format"])
        prior = Prior(
            tuple(map(str, header["classes"])),
            tuple(map(str, header["channels"])),
            tuple(map(float, header["edges_hz"])),
            arrays["weights"].astype(float),
            int(header["n_people"]),
            str(header["credit"]),
            arrays["seen"].astype(np.uint32),
            {str(name): arrays["detectors"][n] for n, name in enumerate(header.get("detects", ()))},
        )
    shape = (len(prior.classes), len(prior.edges_hz), len(prior.channels), len(prior.channels))
    if prior.weights.shape != shape or min(shape) < 2:
        raise ValueError("another shape")
    if any(weights.shape != (_DETECTOR_BANDS, *shape[2:]) for weights in prior.detectors.values()):
        raise ValueError("another shape")
    if not all(np.isfinite(w).all() for w in (prior.weights, *prior.detectors.values())):
        raise ValueError("not numbers")
    return prior


def _check_format(path: Path, name: str, version: int) -> None:
    if name != _FORMAT or version < 1:
        raise ValueError("another format")
    if version > _VERSION:
        raise MiappError(
            tr(
                "{file} has prior format version {version}, from a newer miapp; this one reads up "
                "to version {newest}.",
                file=path.name,
                version=version,
                newest=_VERSION,
            ),
            tr("Update miapp, or make the prior again with `miapp prior`."),
        )


def detector_prior(setting: str) -> Prior | None:
    """A file without a detector's weights leaves those to the shipped prior."""
    prior = chosen_prior(setting)
    return chosen_prior(SHIPPED) if prior is not None and not prior.detectors else prior
