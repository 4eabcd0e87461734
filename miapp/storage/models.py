"""Model files: a zip archive of `model.json` and NumPy arrays. Nothing in one is ever run."""

import json
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from miapp import __version__
from miapp.decoding.method_table import METHODS
from miapp.decoding.stored.archive import DAMAGE, check_unpacked_size
from miapp.decoding.stored.packing import pack, unpack
from miapp.eeg.trials import trial_span
from miapp.errors import MiappError
from miapp.evaluation.calibration import Calibration
from miapp.language import recognised, tr
from miapp.storage.folder import make_private, private_file
from miapp.storage.record.records import MODEL_SUFFIX as MODEL_SUFFIX

_FORMAT = "miapp-model"
_VERSION = 3  # the first had no detector, and the second no figures for each movement
_HEADER = "model.json"
_LARGEST_BYTES = 2**29


def save_model(calibration: Calibration, path: Path | str) -> None:
    """Writes the whole file or nothing, readable by its owner alone."""
    path = Path(path)
    arrays: dict[str, np.ndarray] = {}
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "written_by": f"miapp {__version__}",  # English
        "calibration": pack(calibration, arrays),
    }
    make_private(path.parent)
    with private_file(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_HEADER, json.dumps(header, indent=1, allow_nan=False))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def load_model(path: Path | str) -> Calibration:
    path = Path(path)
    try:
        with zipfile.ZipFile(path) as archive:
            check_unpacked_size(archive, _LARGEST_BYTES)
            header = json.loads(archive.read(_HEADER), parse_constant=int)  # int refuses NaN
            rule_type = _rule_type(header, path)
            calibration = unpack(Calibration, header["calibration"], _arrays(archive), rule_type)
        _try_out(calibration)
    except OSError as error:
        raise MiappError(
            tr("The model {path} cannot be read: {why}.", path=path, why=error.strerror),
            tr("Check the path, or make a model with `miapp train`."),
        ) from error
    except DAMAGE as error:
        raise MiappError(
            tr("{file} is not a miapp model, or is damaged.", file=path.name),
            tr("Choose a file saved by miapp, or train the model again."),
        ) from error
    motor = replace(calibration.motor, words=recognised(calibration.motor.words))
    calibration = replace(calibration, scheme=recognised(calibration.scheme), motor=motor)
    return _with_lone_movement(calibration)


def _with_lone_movement(calibration: Calibration) -> Calibration:
    """Where the second format has one movement, its figures are that movement's."""
    found, detector = calibration.detection, calibration.model.detector
    if found is None or found.by_movement or detector is None or len(detector.movements) > 1:
        return calibration
    found = replace(found, by_movement={detector.movements[0]: found})
    return replace(calibration, detection=found)


def _rule_type(header: Any, path: Path) -> type:
    if header["format"] != _FORMAT or header["version"] < 1:
        raise ValueError("another format")
    if header["version"] > _VERSION:
        raise MiappError(
            tr(
                "{file} has model format version {version}, from a newer miapp; this one reads up "
                "to version {newest}.",
                file=path.name,
                version=header["version"],
                newest=_VERSION,
            ),
            tr("Update miapp, or train the model again."),
        )
    method = header["calibration"]["model"]["recipe"]["method"]
    if method not in METHODS:
        raise MiappError(
            tr(
                "{file} uses the method '{method}', which this miapp does not have.",
                file=path.name,
                method=method,
            ),
            tr("Update miapp, or train the model again."),
        )
    return METHODS[method].estimator_class().rule_type


def _arrays(archive: zipfile.ZipFile) -> dict[str, np.ndarray]:
    arrays = {}
    for name in archive.namelist():
        if name.endswith(".npy"):
            with archive.open(name) as member:
                array = np.lib.format.read_array(member, allow_pickle=False)
            arrays[name.removesuffix(".npy")] = array
    return arrays


def _try_out(calibration: Calibration) -> None:
    """Parts that do not fit each other should fail now, not in the middle of a feedback run."""
    model, score = calibration.model, calibration.score
    start, stop = trial_span(0, model.imagery_s, model.sfreq)
    shape = (len(model.required_channels), stop - start)
    if 8 * shape[0] * shape[1] > _LARGEST_BYTES:
        raise ValueError("trials too large")
    noise = np.random.default_rng(0).standard_normal(shape, np.float32)
    with np.errstate(all="ignore"):
        decoder = model.decoder(model.required_channels, model.sfreq)
        # Each window's model gets its turn.
        ends = [round(position.until_s * model.sfreq) - start for position in model.fit.positions]
        decisions = [decoder.probabilities(noise[:, :end]) for end in (*ends, shape[1])]
    made = [shares.sum() for shares in decisions if shares is not None]
    if decisions[-1] is None or not np.allclose(made, 1):
        raise ValueError("no decision")
    if (detector := model.detector) is not None:
        detector.check_shapes()
    n = len(model.classes)
    if score is not None and (score.confusion.shape, score.undecided.shape) != ((n, n), (n,)):
        raise ValueError("score of other classes")
