"""What the operator should know of how an amplifier sends."""

from miapp.acquisition.clock import AmplifierClock
from miapp.acquisition.streams import Stream
from miapp.errors import MiappError
from miapp.language import sentences, tr

_RATE_TOLERANCE = 0.01
_SLOWEST_FOR_FEEDBACK_S = 0.75
_FTDI_BURST_S = (0.4, 0.6)  # a Cyton's samples take this long to fill the driver's buffer
_FTDI_HINT = tr(
    "If it has a USB dongle or serial cable, as OpenBCI's boards do, set the FTDI driver's latency "
    "timer to 1 ms."
)
_CHUNK_HINT = tr("Choose a smaller chunk or block size in its program.")


def slow_chunks(stream: Stream, burst_s: float) -> MiappError | None:
    """Why feedback cannot be given, if the EEG comes too seldom for it."""
    if burst_s <= _SLOWEST_FOR_FEEDBACK_S:
        return None
    return MiappError(
        tr(
            "The amplifier sends its EEG in chunks of {burst_s:.2g} s, which is too slow for "
            "feedback, though it can be recorded.",
            burst_s=burst_s,
        ),
        _burst_hint(stream, burst_s),
    )


def timing_remarks(stream: Stream, clock: AmplifierClock, speed: float) -> list[str]:
    remarks, burst_s, rate = [], clock.burst_s, clock.rate
    if slow := slow_chunks(stream, burst_s):
        remarks.append(str(slow))
    elif burst_s:
        late = tr(
            "The EEG comes in bursts of {seconds:.1f} s, so feedback will be late and jerky.",
            seconds=burst_s,
        )
        remarks.append(sentences(late, _burst_hint(stream, burst_s)))
    if clock.is_drifting:
        remarks.append(
            tr(
                "The amplifier's timestamps drift from this computer's clock, so its samples are "
                "timed by their arrival."
            )
        )
    elif clock.is_foreign:
        remarks.append(
            tr(
                "The amplifier stamps its samples by a clock of its own, so they are timed by "
                "their arrival, which is less exact."
            )
        )
    if rate and abs(rate / speed / stream.sfreq - 1) > _RATE_TOLERANCE:
        remarks.append(
            tr(
                "The amplifier says {sfreq:g} Hz, but its rate is {rate:.1f} Hz. Cues are still "
                "placed by time; check its settings and its link.",
                sfreq=stream.sfreq,
                rate=rate / speed,
            )
        )
    return remarks


def loss_remarks(lost: int, received: int) -> list[str]:
    if not lost:
        return []
    return [
        tr(
            "Samples lost just now: {lost} ({share:.1%}). If the link is wireless, bring its "
            "receiver closer and check the battery.",
            lost=lost,
            share=lost / max(lost + received, 1),
        )
    ]


def _burst_hint(stream: Stream, burst_s: float) -> str:
    if stream.known_device and stream.known_device.burst_hint:
        return stream.known_device.burst_hint
    is_like_ftdi = _FTDI_BURST_S[0] < burst_s < _FTDI_BURST_S[1]
    return _FTDI_HINT if is_like_ftdi else sentences(_CHUNK_HINT, _FTDI_HINT)
