"""Annotations that are no events: they mark breaks and lost samples, as MNE and others do."""

from dataclasses import replace

import numpy as np

from miapp.eeg.channels import standard_name
from miapp.eeg.recording import Event, Recording
from miapp.formats.reading.normalise import no_samples
from miapp.formats.reading.triggers import spans
from miapp.language import tr

LOST = "BAD_ACQ_SKIP"
ON_CHANNEL = "@@"  # as in `BAD_ACQ_SKIP@@C3`, which is how MNE stores it in EDF+
BOUNDARIES = ("BAD boundary", "EDGE boundary")  # English
_BREAKS = (*BOUNDARIES, "boundary", "New Segment")  # English


def with_annotations_applied(recording: Recording) -> Recording:
    """They become breaks and NaN; padding at the end is cut off. Changes `data` in place."""
    data, sfreq = recording.data, recording.sfreq
    end, breaks, events = data.shape[1], set(recording.breaks), []
    for event in recording.events:
        start = max(round(event.onset_s * sfreq), 0)
        stop = max(round((event.onset_s + event.duration_s) * sfreq), 0)
        name, _, channel = event.name.partition(ON_CHANNEL)
        if name.partition("/")[0] in _BREAKS:
            # EEGLAB puts a boundary halfway between two samples.
            breaks.add(int(np.ceil(event.onset_s * sfreq - 0.25)))
        elif name != LOST:
            events.append(event)
        elif channel:
            data[np.array(recording.channels) == standard_name(channel), start:stop] = np.nan
        elif stop >= data.shape[1]:
            end = min(end, start)
        else:
            data[:, start:stop] = np.nan
    if not end:
        raise no_samples(recording.name)
    kept = tuple(event for event in events if 0 <= event.onset_s <= end / sfreq)
    notes = outside_notes(len(events) - len(kept))
    return replace(
        recording,
        data=data[:, :end],
        auxiliary=(extra := recording.auxiliary) and replace(extra, data=extra.data[:, :end]),
        events=kept,
        breaks=tuple(sorted(sample for sample in breaks if 0 < sample < end)),
        warnings=(*recording.warnings, *notes),
    )


def outside_notes(count: int) -> list[str]:
    if not count:
        return []
    return [tr("Markers left out, having no EEG at their time: {number}.", number=count)]


def break_annotations(recording: Recording) -> list[Event]:
    return [Event(at / recording.sfreq, name) for at in recording.breaks for name in BOUNDARIES]


def lost_annotations(recording: Recording) -> list[Event]:
    """For a format that cannot hold NaN."""
    lost, sfreq = ~np.isfinite(recording.data), recording.sfreq
    everywhere = lost.all(axis=0)
    # At the very end, a mark on all channels would be taken for padding.
    everywhere[-1] = False
    masks = {LOST: everywhere} | {
        f"{LOST}{ON_CHANNEL}{name}": row & ~everywhere
        for name, row in zip(recording.channels, lost, strict=True)
    }
    return [
        Event(start / sfreq, name, (stop - start) / sfreq)
        for name, mask in masks.items()
        for start, stop in spans(mask)
    ]
