"""`inspect --stream`: what miapp makes of a live LSL stream."""

import argparse
import textwrap
import time
from contextlib import closing
from typing import TYPE_CHECKING, Any

from miapp.cli.options import positive_number
from miapp.cli.output import Result, warn
from miapp.errors import MiappError

if TYPE_CHECKING:
    from miapp.acquisition.amplifier import Amplifier

_SECONDS = 10.0
_SHORTEST_S = 0.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--stream", metavar="NAME", help="a live LSL stream, in place of a file")
    parser.add_argument(
        "--seconds",
        type=positive_number,
        metavar="N",
        help=f"how long to listen to the stream; default {_SECONDS:g}",
    )
    parser.add_argument(
        "--network", action="store_true", help="look for the stream on other computers too"
    )


def run(args: argparse.Namespace) -> Result:
    from miapp.acquisition.network import confine_to_this_computer

    if not args.network:
        confine_to_this_computer()

    from miapp.acquisition.amplifier import Amplifier
    from miapp.acquisition.streams import find_named

    with closing(Amplifier(find_named(args.stream))) as amplifier:
        outages = _listen(amplifier, args.seconds or _SECONDS)
        problem, warnings = amplifier.problem, amplifier.warnings
    if amplifier.buffer.total < _SHORTEST_S * amplifier.sfreq:
        raise MiappError(
            f"{amplifier.stream.name} sent too little EEG to describe.",
            "Check that it keeps streaming, or give more --seconds.",
        )
    if problem:
        warnings.append(problem)
    elif outages:
        warnings.append("The amplifier stopped sending for a while, and came back.")
    values = _values(amplifier, warnings)
    warn(values["warnings"])
    return Result(values, _describe(values))


def _listen(amplifier: "Amplifier", seconds: float) -> bool:
    """Whether it fell silent meanwhile."""
    until, fell_silent = time.monotonic() + seconds, False
    # A gap at the very end takes a moment to tell from a stall.
    while (over := time.monotonic() - until) < 0 or (amplifier.doubtful_from and over < 2):
        time.sleep(0.05)
        fell_silent |= amplifier.problem is not None
    return fell_silent


def _values(amplifier: "Amplifier", warnings: list[str]) -> dict[str, Any]:
    from miapp.eeg.channels import position
    from miapp.eeg.quality import WINDOW_S, check_electrodes
    from miapp.eeg.units import amplitude_uv, without_mains
    from miapp.formats.xdf.timing import break_warnings

    sfreq, stream = amplifier.sfreq, amplifier.stream
    # The newest seconds, since a cap may be put on meanwhile.
    recent, _ = amplifier.buffer.latest(round(WINDOW_S * sfreq))
    warnings = [*amplifier.inputs.notes, *warnings, *break_warnings(amplifier.breaks)]
    if all(position(name) is None for name in amplifier.channels):
        warnings.append("The channels have no sites. Give them once in the app: Channel names.")
    return {
        "name": stream.name,
        "device": stream.known_device and stream.known_device.title,
        "sfreq": sfreq,
        "measured_sfreq": amplifier.measured_rate(),
        "channels": list(amplifier.channels),
        "other_channels": [
            {"name": role.name, "kind": role.kind, "ground": role.ground}
            for role in amplifier.inputs.others
        ],
        "duration_s": amplifier.buffer.total / sfreq,
        "amplitude_uv": amplitude_uv(without_mains(recent, sfreq)),
        "electrodes": {
            found.channel: found.reason or found.grade.value
            for found in check_electrodes(recent, sfreq, amplifier.channels)
        },
        "lost_samples": amplifier.lost_samples,
        "breaks_s": [sample / sfreq for sample in amplifier.breaks],
        "warnings": warnings,
    }


def _describe(values: dict[str, Any]) -> str:
    measured = values["measured_sfreq"]
    by_finding: dict[str, list[str]] = {}
    for name, finding in values["electrodes"].items():
        by_finding.setdefault(finding.capitalize() if finding.islower() else finding, []).append(
            name
        )
    rows = {
        "Device": values["device"] or "not in the table of known devices",
        "Rate": f"{values['sfreq']:g} Hz" + (f" (measured: {measured:.1f})" if measured else ""),
        "Length": f"{values['duration_s']:.1f} s",
        "Channels": f"{len(values['channels'])}: {', '.join(values['channels'])}",
        "Not EEG": ", ".join(f"{one['name']} ({one['kind']})" for one in values["other_channels"]),
        "Amplitude": f"{values['amplitude_uv']:.1f} uV (median SD, less drift and mains)",
        "Signal": "; ".join(f"{found}: {', '.join(names)}" for found, names in by_finding.items()),
        "Lost": f"{values['lost_samples']} samples",
    }
    return describe_rows(values["name"], rows)


def describe_rows(name: str, rows: dict[str, str]) -> str:
    lines = [
        textwrap.fill(
            text or "none", 100, initial_indent=f"  {title:11}", subsequent_indent=" " * 13
        )
        for title, text in rows.items()
    ]
    return "\n".join([name, *lines])
