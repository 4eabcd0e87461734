"""What every reader does to another program's signals: pick the EEG, normalise units and names."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from miapp.eeg.channels import standard_name, standard_names
from miapp.eeg.kinds import EEG, MISC, STIM
from miapp.eeg.recording import Auxiliary, Event, Ground, Recording
from miapp.eeg.roles import Channel, Role, identify, kind_by_name, microvolt_factors
from miapp.eeg.units import MAY_BE_COUNTS, microvolts_per
from miapp.errors import MiappError
from miapp.formats.reading.limits import check_limits
from miapp.formats.reading.options import UNITS, ReadOptions
from miapp.formats.reading.triggers import Line, with_triggers
from miapp.language import joined, listed, sentences, tr, tr_plural

Rows = np.ndarray | Sequence[np.ndarray]
_UNIT_JUDGED_ON = 2_000_000  # samples
_GIVE_COUNT = tr("If so, give the size of a count, as in --unit 0.02235uV for OpenBCI's Cyton.")


def normalised_recording(
    name: str,
    data: Rows,
    sfreq: float,
    channels: Sequence[Channel],
    options: ReadOptions,
    *,
    events: Iterable[Event] = (),
    breaks: Iterable[int] = (),
    warnings: Iterable[str] = (),
    grounds: Mapping[str, Ground] | None = None,
    bad: Collection[int] = (),
    others: Mapping[int, str] | None = None,
    lines: Mapping[str, Line] | None = None,
    stream_name: str = "",
) -> Recording:
    """A recording from `data`, a row for each of the file's channels in its declared unit.

    `bad` rows are marked so in the file, and `others` are known not to be EEG, each for a reason.
    Trigger channels give events, as do `lines`, unless `grounds` has the classes already.
    """
    if not len(data) or not len(data[0]):
        raise no_samples(name)
    check_limits(name, len(channels), sfreq, len(data[0]))
    notes, found, events = list(warnings), dict(grounds or {}), list(events)
    roles, rows = _roles(
        name, data, sfreq, channels, options, others or {}, stream_name, notes, found
    )
    marked = [row for row in rows if row in bad and not (options.keep_bad or options.eeg)]
    if 0 < len(marked) < len(rows):
        rows = [row for row in rows if row not in marked]
        notes.append(
            tr("Left out, being marked as bad: {channels}.", channels=_listed(roles, marked))
        )
    microvolts, unit, doubts = _in_microvolts(data, roles, rows, sfreq, options)
    found["unit"] = unit if doubts else found.get("unit", unit)
    notes += doubts
    alive = np.fmax.reduce(microvolts, axis=1) > np.fmin.reduce(microvolts, axis=1)
    dead = [row for row, varies in zip(rows, alive, strict=True) if not varies and alive.any()]
    if not alive.any():
        notes.append(tr("Every channel is flat throughout."))
    elif dead:
        notes.append(tr("Flat throughout, so left out: {channels}.", channels=_listed(roles, dead)))
        microvolts, rows = microvolts[alive], [row for row in rows if row not in dead]
    rest = [row for row, role in enumerate(roles) if not role.is_eeg]
    if "classes" not in found:
        named = [row for row in rest if _is_named(options.markers, roles[row], channels[row])]
        triggers = named or [row for row in rest if roles[row].kind == STIM]
        if len(events) > 1 and not named:
            # Beside other markers, a signal that has a name of its own is no trigger line.
            triggers = [row for row in triggers if _may_be_line(channels[row])]
        own = {roles[row].name: Line(data[row], sfreq) for row in triggers}
        events, found["classes"] = with_triggers(events, own | dict(lines or {}), options)
    written = standard_names(channels[row].label for row in sorted(rows + dead))
    renamed = zip((roles[row].name for row in sorted(rows + dead)), written, strict=True)
    return Recording(
        data=microvolts,
        sfreq=float(sfreq),
        channels=tuple(roles[row].name for row in rows),
        events=tuple(sorted(events, key=lambda event: event.onset_s)),
        breaks=tuple(breaks),
        name=name,
        warnings=tuple(notes),
        dead=tuple(roles[row].name for row in dead),
        auxiliary=_auxiliary([data[row] for row in rest], [roles[row] for row in rest]),
        grounds=found,
        renamed={new: old for new, old in renamed if new != old},
    )


def _roles(
    name: str,
    data: Rows,
    sfreq: float,
    channels: Sequence[Channel],
    options: ReadOptions,
    others: Mapping[int, str],
    stream_name: str,
    notes: list[str],
    grounds: dict[str, Ground],
) -> tuple[list[Role], list[int]]:
    """Each channel's role, and the rows of EEG. Adds to `notes` and `grounds`."""
    given = options.channel_names
    if len(given) == len(channels) and not any("=" in one for one in given):
        channels = [replace(c, label=label) for c, label in zip(channels, given, strict=True)]
        given = ()
    open_rows = [row for row in range(len(channels)) if row not in others]
    with np.errstate(all="ignore"):  # damaged samples may be of any size
        known = identify(
            [channels[row] for row in open_rows],
            [data[row] for row in open_rows],
            sfreq,
            stream_name,
        )
    by_row = dict(zip(open_rows, known.channels, strict=True))
    for row, why in others.items():
        kind = kind_by_name(label := channels[row].label)
        by_row[row] = Role(label, MISC if kind == EEG else kind, channels[row].unit, why)
    roles = [by_row[row] for row in range(len(channels))]
    for row, role in enumerate(roles):
        if _is_named(options.markers, role, channels[row]):
            roles[row] = replace(role, kind=STIM, ground=options.why("markers"))
    if given and all("=" in one for one in given):
        pairs = [pair.partition("=") for pair in given]
        new = {_row_of(name, old.strip(), roles, channels): label for old, _, label in pairs}
        roles, given = _renamed(roles, new), ()
    if options.eeg:
        chosen = _rows_of(name, options.eeg, roles, channels)
        for row, role in enumerate(roles):
            if role.is_eeg != (row in chosen):
                kind = EEG if row in chosen else MISC
                roles[row] = replace(role, kind=kind, ground=options.why("eeg"))
    if not (rows := [row for row, role in enumerate(roles) if role.is_eeg]):
        raise MiappError(
            tr(
                "{file} has no EEG channel, only: {channels}.",
                file=name,
                channels=_listed(roles, range(len(roles))),
            ),
            tr("Use an EEG recording or, if some of these are EEG, name them with --eeg."),
        )
    if given and len(given) != len(rows):
        raise MiappError(
            tr_plural(
                "{count} channel name is given, but {file} has {total} channels, {eeg} of them "
                "EEG.",
                "{count} channel names are given, but {file} has {total} channels, {eeg} of them "
                "EEG.",
                len(given),
                file=name,
                total=len(roles),
                eeg=len(rows),
            ),
            tr("Name each in order, or give OLD=NEW pairs."),
        )
    if given:
        roles = _renamed(roles, dict(zip(rows, given, strict=True)))
    seen = [note for note in known.notes if note.startswith("Not taken")]  # English
    capped = [note for note in known.notes if note not in seen]
    unnamed = not capped and all(roles[row].name.startswith("Ch") for row in rows)
    unnamed = unnamed and not any(channels[row].label.strip() for row in rows)
    notes += [] if options.eeg else seen
    if options.channel_names:
        grounds["names"] = Ground(tr("as given"), options.why("channel_names"))
    elif capped:
        notes += capped
        grounds["names"] = Ground(tr("by the cap"), sentences(*capped), True, said=True)
    elif unnamed:
        notes.append(tr("The channels have no names, so they are numbered."))
        grounds["names"] = Ground(tr("numbered"), tr("the file has none"))
    grounds.setdefault("names", Ground(tr("as in the file"), tr("in their 10-05 spelling")))
    grounds["channels"] = _channel_ground(roles, bool(seen) and not options.eeg)
    return roles, rows


def _channel_ground(roles: Sequence[Role], guessed: bool) -> Ground:
    by_reason: dict[str, list[str]] = {}
    for role in roles:
        if not role.is_eeg:
            by_reason.setdefault(role.ground, []).append(role.name)
    left_out = joined("; ", (listed(names) + " (" + why + ")" for why, names in by_reason.items()))
    # Translators: the channels that are not EEG, each with its reason.
    why = (
        tr("not {channels}", channels=left_out)
        if left_out
        else tr("no name, type or signal says otherwise")
    )
    count = sum(role.is_eeg for role in roles)
    return Ground(
        tr("{number} of {total} are EEG", number=count, total=len(roles)),
        why,
        guessed,
        tuple(r.name for r in roles),
        True,
    )


def _may_be_line(channel: Channel) -> bool:
    words = re.sub(r"(?i)ch(annel)?|eeg|\W|\d", "", channel.label)
    return not words or STIM in (kind_by_name(channel.label), kind_by_name(channel.kind))


def _is_named(wanted: str, role: Role, channel: Channel) -> bool:
    spellings = (role.name.casefold(), channel.label.strip().casefold())
    return bool(wanted) and standard_name(wanted).casefold() in spellings


def _row_of(name: str, wanted: str, roles: Sequence[Role], channels: Sequence[Channel]) -> int:
    # By the name that is shown before the file's own: on some caps the pin C3 is not the site C3.
    rows = [row for row in range(len(roles)) if _is_named(wanted, roles[row], Channel())]
    rows += [row for row in range(len(roles)) if _is_named(wanted, roles[row], channels[row])]
    if not rows and wanted.isdecimal() and 1 <= int(wanted) <= len(roles):
        return int(wanted) - 1
    if not rows:
        raise MiappError(
            tr("{file} has no channel {channel}.", file=name, channel=wanted),
            tr("Give some of: {channels}.", channels=_listed(roles, range(len(roles)))),
        )
    return rows[0]


def _rows_of(
    name: str, wanted: Sequence[str], roles: Sequence[Role], channels: Sequence[Channel]
) -> set[int]:
    rows: set[int] = set()
    for one in wanted:
        ends = found.groups() if (found := re.fullmatch(r"(\d+)-(\d+)", one)) else (one, one)
        first, last = (_row_of(name, end, roles, channels) for end in ends)
        rows.update(range(first, last + 1))
    return rows


def _renamed(roles: Sequence[Role], labels: Mapping[int, str]) -> list[Role]:
    order = [*labels, *(row for row in range(len(roles)) if row not in labels)]
    names = standard_names(labels.get(row, roles[row].name) for row in order)
    by_row = dict(zip(order, names, strict=True))
    return [replace(role, name=by_row[row]) for row, role in enumerate(roles)]


def _listed(roles: Sequence[Role], rows: Iterable[int]) -> str:
    return listed(roles[row].name for row in rows)


def _in_microvolts(
    data: Rows, roles: Sequence[Role], rows: list[int], sfreq: float, options: ReadOptions
) -> tuple[np.ndarray, Ground, list[str]]:
    units = [options.unit or roles[row].unit for row in rows]
    doubts: list[str] = []
    with np.errstate(all="ignore"):
        if options.unit:
            factors, why = np.full(len(rows), microvolts_per(options.unit)), options.why("unit")
        else:
            head = np.array(
                [data[row][: min(_UNIT_JUDGED_ON, 500 * int(sfreq + 200))] for row in rows]
            )
            factors, doubts = microvolt_factors(head, units, sfreq)
            doubts = [sentences(d, _GIVE_COUNT) if MAY_BE_COUNTS in d else d for d in doubts]
            stated = all(map(microvolts_per, units))
            why = (
                tr("stated in the file")
                if stated and not doubts
                else tr("by the size of the signal")
            )
        microvolts = np.empty((len(rows), len(data[0])), np.float32)
        for place, row in enumerate(rows):
            microvolts[place] = data[row] * float(factors[place])
            microvolts[place, np.isinf(microvolts[place])] = np.nan
    spelt = {microvolts_per(unit): unit for unit in UNITS}
    value = listed(
        (spelt.get(one, f"{one:g} uV") for one in dict.fromkeys(factors.tolist())), "and"
    )
    return microvolts, Ground(value, why, "size" in why and not options.unit, UNITS, True), doubts


def _auxiliary(rows: Sequence[np.ndarray], roles: Sequence[Role]) -> Auxiliary | None:
    if not roles:
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        data = np.array(rows, np.float32)
    names = standard_names(role.name for role in roles)
    return Auxiliary(data, names, tuple(r.kind for r in roles), tuple(r.unit for r in roles))


def no_samples(name: str) -> MiappError:
    return MiappError(
        tr("{file} holds no EEG samples.", file=name),
        tr("It was stopped or cut off before any arrived: use another recording."),
    )


def cut_short(promised_s: float, found_s: float) -> str:
    return tr(
        "The file is cut short: its header promises {promised_s:g} s, and {found_s:g} s are there.",
        promised_s=promised_s,
        found_s=found_s,
    )
