"""A model from the prior alone, for feedback from a person's very first trial."""

from collections.abc import Sequence

import numpy as np

from miapp.decoding.channels.spatial_filter import build_spatial_filter, wanted_channels
from miapp.decoding.detection.training import untrained_detector
from miapp.decoding.fit import Fit
from miapp.decoding.methods.auto.estimator import Auto, AutoRule
from miapp.decoding.model import Model
from miapp.decoding.prior import chosen_prior, detector_prior
from miapp.decoding.recipe import Recipe
from miapp.eeg.filters import band_pass_sections
from miapp.eeg.trials import trial_span
from miapp.errors import MiappError
from miapp.language import tr, tr_plural
from miapp.protocol.protocol import REST


def untrained_model(
    channels: Sequence[str],
    sfreq: float,
    classes: Sequence[str],
    imagery_s: float,
    recipe: Recipe,
    hemisphere: str | None = None,
) -> Model:
    """Raises MiappError if the recipe has no prior that covers these channels and classes."""
    start, stop = trial_span(0, imagery_s, sfreq)
    reader = recipe.estimator(sfreq, start / sfreq, channels)
    if not isinstance(reader, Auto) or (prior := chosen_prior(reader.prior)) is None:
        raise MiappError(
            tr("Only the method auto, with a prior, can give feedback without calibration."),
            tr("Choose auto and its prior, or calibrate first."),
        )
    trial = np.empty((0, len(channels), stop - start))
    reader.check_window(trial)
    band_pass_sections(reader.low_hz, reader.high_hz, sfreq)
    wanted = wanted_channels(reader.use_channels, channels, reader.default_channels)
    if gap := prior.gap(wanted, classes):
        raise MiappError(
            tr("Feedback needs calibration here: {reason}.", reason=gap), tr("Calibrate first.")
        )
    spatial_filter, notes = build_spatial_filter(wanted, list(channels), reader.reference)
    weights = reader.prior_weights(spatial_filter.channels, sorted(classes))
    rule = AutoRule(weights, np.zeros(len(classes)), None, 0)
    notes.append(
        tr_plural(
            "The model comes from {count} other person, and is not yet verified for this one.",
            "The model comes from {count} other people, and is not yet verified for this one.",
            prior.n_people,
        )
    )
    fit = Fit(spatial_filter, rule, 1.0, reader.until_s(reader.cropped(trial)), tuple(notes))
    resolved = Recipe(recipe.method, recipe.resolved())
    movements, detecting = [name for name in classes if name != REST], detector_prior(reader.prior)
    detector = untrained_detector(channels, movements, detecting or prior, hemisphere)
    return Model(resolved, tuple(classes), sfreq, imagery_s, fit, (), detector=detector)
