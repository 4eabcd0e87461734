"""Reading miapp's own run files back exactly as they were recorded."""

import json
from xml.etree.ElementTree import Element

import numpy as np

from miapp.eeg.markers import CLASSES
from miapp.eeg.recording import Event, LogEntry, Recording
from miapp.errors import MiappError
from miapp.formats.reading.limits import check_limits
from miapp.formats.reading.normalise import no_samples
from miapp.formats.runfile import auxiliary
from miapp.formats.runfile.layout import BREAK, FORMAT_VERSION, TRIAL, StreamId
from miapp.formats.xdf.streams import Samples, XdfFile
from miapp.formats.xdf.timing import break_warnings, place_markers, timing_warnings
from miapp.language import tr

BRIDGED = "bridged"  # the log's entry for lost samples that were filled in


def read_run(file: XdfFile, header: Element) -> Recording:
    name = file.path.name
    _check_version(name, header)
    run = json.loads(header.findtext("run", ""))
    # Trials are logged by sample index, which samples lost to damage would shift.
    wanted: list[int] = [StreamId.EEG, StreamId.MARKERS, StreamId.LOG]
    has_others = "auxiliary" in run and auxiliary.STREAM_ID in file.streams
    streams = file.load(wanted + [auxiliary.STREAM_ID] * has_others, past_damage=False)
    eeg = streams.get(StreamId.EEG)
    if eeg is None or not len(eeg.stamps):
        raise no_samples(name)
    n_samples, n_channels = eeg.values.shape
    sfreq = float(file.streams[StreamId.EEG].findtext("nominal_srate", ""))
    check_limits(name, n_channels, sfreq)

    log = _log_entries(streams[StreamId.LOG])
    logged = {int(entry.fields["sample"]) for entry in log if entry.kind == BREAK}
    breaks = sorted(sample for sample in logged if 0 < sample < n_samples)
    trials = [entry.fields for entry in log if entry.kind == TRIAL]
    cues = [
        Event(trial["cue_sample"] / sfreq, trial["label"], trial["duration_s"])
        for trial in trials
        if trial["cue_sample"] < n_samples
    ]
    # The markers of cues include those of aborted trials, so the log stands in for them.
    cue_names = {*CLASSES, *run["classes"], *(trial["label"] for trial in trials)}
    markers = streams[StreamId.MARKERS]
    others = [
        (time, text)
        for time, (text,) in zip(markers.stamps, markers.values, strict=True)
        if text not in cue_names
    ]
    events = cues + place_markers(others, eeg.stamps, breaks, sfreq)

    warnings = file.losses(n_samples / sfreq) + break_warnings(breaks)
    if bridged := sum(entry.fields["count"] for entry in log if entry.kind == BRIDGED):
        warnings.append(
            tr(
                "Samples that were lost a few at a time, and are filled in: {number}.",
                number=bridged,
            )
        )
    if "speed" not in run["metadata"]:
        warnings += timing_warnings(eeg.stamps, breaks, sfreq)
    return Recording(
        data=np.ascontiguousarray(eeg.values.T),
        sfreq=sfreq,
        channels=tuple(run["channels"]),
        events=tuple(sorted(events, key=lambda event: event.onset_s)),
        breaks=tuple(breaks),
        name=name,
        warnings=tuple(warnings),
        metadata=run["metadata"],
        log=log,
        auxiliary=(
            auxiliary.read_auxiliary(run["auxiliary"], streams[auxiliary.STREAM_ID], n_samples)
            if has_others
            else None
        ),
    )


def _check_version(name: str, header: Element) -> None:
    version = int(header.findtext("format_version", ""))
    if version > FORMAT_VERSION:
        raise MiappError(
            tr(
                "{file} is in run format {format}, written by miapp {version}; this miapp reads up "
                "to format {newest}.",
                file=name,
                format=version,
                version=header.findtext("version"),
                newest=FORMAT_VERSION,
            ),
            tr("Update miapp to open it."),
        )


def _log_entries(stream: Samples) -> tuple[LogEntry, ...]:
    entries = [json.loads(text) for (text,) in stream.values]
    return tuple(LogEntry(fields.pop("kind"), fields) for fields in entries)
