"""Which axis of an array is that of the trials, of the channels and of the samples."""

import numpy as np

from miapp.eeg.recording import Ground
from miapp.errors import MiappError
from miapp.formats.reading.options import AXES, Question, ReadOptions
from miapp.language import tr, tr_plural

_MOST_CHANNELS = 256  # that a cap is likely to have
_NEIGHBOURS = 0.25  # the least correlation of channels side by side; trials have none


def oriented_trials(
    file: str, block: np.ndarray, n_labels: int, n_names: int, options: ReadOptions
) -> tuple[np.ndarray, Ground]:
    """As (n_trials, n_channels, n_times)."""
    if options.axes:
        return _as_set(file, block, AXES, options)
    shape = block.shape
    usual = (0, 2, 1) if np.argmax(shape[::-1]) == 0 else (2, 0, 1)
    labelled = [axis for axis in usual if shape[axis] == n_labels]
    free = [axis for axis in usual if axis not in labelled[:1] or len(labelled) > 1]
    samples = max(free, key=lambda axis: (shape[axis] != n_names, shape[axis]))
    trials, channels = (axis for axis in usual if axis != samples)
    why, guessed = tr("by the number of labels"), False
    if n_labels in (shape[trials], shape[channels]) and shape[trials] != shape[channels]:
        swap = shape[trials] != n_labels
    elif n_names in (shape[trials], shape[channels]) and shape[trials] != shape[channels]:
        swap, why = shape[channels] != n_names, tr("by the number of channel names")
    else:
        likeness = [_likeness(block, axis, samples) for axis in (trials, channels)]
        swap, why, guessed = likeness[0] > likeness[1], tr("neighbouring channels are alike"), True
        if not min(likeness) < _NEIGHBOURS / 2 < _NEIGHBOURS < max(likeness):
            # With the samples in the middle, either order of the others is common.
            if n_labels == shape[trials] == shape[channels] or samples == 1:
                raise _question(file, shape, samples)
            swap, why = False, tr("the usual order, with no labels or names to go by")
    if swap:
        trials, channels = channels, trials
    if shape[channels] != n_names and shape[samples] <= min(_MOST_CHANNELS, 1.5 * shape[channels]):
        raise _question(file, shape, samples)
    order = [AXES[(trials, channels, samples).index(axis)] for axis in range(3)]
    return block.transpose(trials, channels, samples), Ground(",".join(order), why, guessed)


def oriented_run(file: str, matrix: np.ndarray, options: ReadOptions) -> tuple[np.ndarray, Ground]:
    """As (n_channels, n_samples)."""
    matrix = matrix.reshape(len(matrix), -1)
    if options.axes:
        return _as_set(file, matrix, AXES[1:], options)
    if len(matrix) > matrix.shape[1]:
        return matrix.T, Ground("samples,channels", tr("there are more samples than channels"))
    return matrix, Ground("channels,samples", tr("there are more samples than channels"))


def _as_set(
    file: str, array: np.ndarray, wanted: tuple[str, ...], options: ReadOptions
) -> tuple[np.ndarray, Ground]:
    axes = options.axes
    if len(axes) != array.ndim or not set(axes) <= set(wanted):
        raise MiappError(
            tr_plural(
                "The EEG of {file} has {count} axis, not the {number} that are set.",
                "The EEG of {file} has {count} axes, not the {number} that are set.",
                array.ndim,
                file=file,
                number=len(axes),
            ),
            tr(
                "Give them in its order, as in --axes {example}.",
                example=",".join(wanted[-array.ndim :]),
            ),
        )
    if "channels" not in axes:
        array, axes = array[None], ("channels", *axes)
    ground = Ground(",".join(options.axes), options.why("axes"))
    return array.transpose([axes.index(axis) for axis in wanted]), ground


def _likeness(block: np.ndarray, axis: int, samples: int) -> float:
    """The usual correlation between neighbours along an axis."""
    corner = np.moveaxis(block, (axis, samples), (0, 2))[:16, :16, :1000].astype(float)
    with np.errstate(all="ignore"):
        steps = np.diff(corner)
        steps /= np.linalg.norm(steps, axis=2, keepdims=True)
        pairs = np.nan_to_num(np.sum(steps[1:] * steps[:-1], axis=2))
    return float(np.median(pairs)) if pairs.size else 0.0


def _question(file: str, shape: tuple[int, ...], samples: int) -> Question:
    orders = [["trials", "channels"], ["channels", "trials"]]
    choices = [",".join([*order[:samples], "samples", *order[samples:]]) for order in orders]
    return Question(
        tr(
            "The EEG of {file} is {shape}, and nothing tells its axes apart.",
            file=file,
            shape=" x ".join(map(str, shape)),
        ),
        tr("Give their order, as in --axes {example}.", example=choices[0]),
        "axes",
        choices,
    )
