"""Open the app with a simulated patient, or with recordings played as the amplifier."""

import argparse
import tempfile
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from miapp.acquisition.network import confine_to_this_computer
from miapp.acquisition.simulated_patients import IDLE_SIDES
from miapp.cli.detecting import detection_values, verdicts
from miapp.cli.options import (
    RunPaths,
    add_events,
    add_method,
    add_reading,
    add_skill,
    add_speed,
    usable_path,
)
from miapp.cli.output import Result, show_progress, warn
from miapp.cli.runs import event_maps, read_run, score_values
from miapp.cli.simulate import add_patient
from miapp.decoding.recipe import parse_recipe
from miapp.errors import MiappError

if TYPE_CHECKING:
    from miapp.acquisition.outlet import BuiltInAmplifier
    from miapp.session.rig.stimulator import Armed
    from miapp.session.visit.visit import Visit
    from miapp.storage.record.registry import Registry

_PSEUDONYM = "Demo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--auto", action="store_true", help="go through a whole visit unattended")
    parser.add_argument(
        "--replay",
        dest="files",
        nargs="+",
        action=RunPaths,
        default=[],
        metavar="FILE",
        help="play these runs; the cues follow them, and the last is the feedback run",
    )
    add_events(parser)
    add_reading(parser)
    add_method(parser)
    add_speed(parser)
    add_skill(parser)
    add_patient(parser)
    parser.add_argument(
        "--protocol", type=usable_path, metavar="FILE", help="a protocol's TOML file"
    )
    parser.add_argument(
        "--screenshots",
        type=usable_path,
        metavar="DIR",
        help="with --auto, save a picture of each step",
    )
    parser.add_argument(
        "--trigger",
        metavar="PORT",
        help="arm the trigger on this serial port, as a test of a receiver with nobody attached",
    )


def run(args: argparse.Namespace) -> Result:
    from miapp.storage.folder import default_folder, make_private
    from miapp.storage.record.registry import Registry

    confine_to_this_computer()
    if args.trigger is not None:
        _try_port(args.trigger)
    preferences = _preferences(args)
    amplifier = _amplifier(args)

    from miapp.ui import app

    app.application()
    fresh = args.auto and not args.data_dir
    folder = Path(tempfile.mkdtemp(prefix="miapp-demo-")) if fresh else args.data_dir
    registry = Registry(folder or default_folder(demo=True))
    _add_patient(registry, preferences, IDLE_SIDES.get(args.patient))
    if not args.auto:
        app.run(registry, [amplifier], args.trigger)
        return Result()

    from miapp.ui.autopilot import Autopilot

    screenshots = args.screenshots and make_private(args.screenshots.resolve())
    with app.opened(registry, [amplifier]) as window:
        window.workspace.test_port = args.trigger
        autopilot = Autopilot(window, screenshots, show_progress)
        visit = autopilot.fly(_PSEUDONYM)
        warn(visit.rig.window.notices)
    return _result(visit, autopilot.armed)


def _try_port(port: str) -> None:
    """Now, and not only after the calibration."""
    from miapp.session.rig.serial_line import SerialLine
    from miapp.storage.record.records import Settings

    if not port.strip():
        raise MiappError("--trigger names no port.", "Give one, such as COM3 or /dev/ttyACM0.")
    SerialLine(port, Settings().trigger_baud).close()


def _preferences(args: argparse.Namespace) -> dict[str, Any]:
    from miapp.storage.protocols import read_protocol

    chosen: dict[str, Any] = {}
    if args.method or args.settings or args.auto:
        recipe = parse_recipe(args.method, args.settings)
        chosen |= {"method": recipe.method, "method_settings": dict(recipe.settings)}
    if args.auto:  # the whole protocol, learnt afresh, so that runs of the demo can be compared
        chosen |= {"end_early": False, "use_earlier_visits": False}
    chosen["feedback_at_once"] = not args.auto  # so that a visitor sees the hands move at once
    if args.protocol:
        chosen["protocol"] = asdict(read_protocol(args.protocol))
    return chosen


def _amplifier(args: argparse.Namespace) -> "BuiltInAmplifier":
    from miapp.acquisition.brain import kind_of_person
    from miapp.acquisition.replay import ReplayAmplifier
    from miapp.acquisition.simulator import SimulatedAmplifier
    from miapp.eeg.cues import find_cues

    if not args.files:
        return SimulatedAmplifier(kind_of_person(args.patient, args.skill), args.speed, args.seed)
    resolved = [path.resolve() for path in args.files]
    if args.auto and (len(resolved) < 2 or resolved[-1] in resolved[:-1]):
        raise MiappError(
            "The feedback run must be one that the model has not learnt from.",
            "Give at least two different files: the calibration runs, then the feedback run.",
        )
    maps = event_maps(args)
    runs = [read_run(path, args) for path in args.files]
    for recording, events in zip(runs, maps, strict=True):
        find_cues(recording, events)
    return ReplayAmplifier(runs, maps, args.speed)


def _add_patient(registry: "Registry", preferences: dict[str, Any], side: str | None) -> None:
    from miapp.language.speaking import current_catalogue, speaking
    from miapp.storage.record.records import Patient
    from miapp.ui.language import language_to_use

    known = [p for p in registry.patients(archived=None) if p.pseudonym == _PSEUDONYM]
    with speaking(language_to_use(registry.settings().language)):
        new = Patient(_PSEUDONYM, "right", notes="Not a real person", language=current_catalogue())
    patient = replace(known[0], archived=False) if known else new
    patient = registry.save_patient(replace(patient, affected_side=side or patient.affected_side))
    if unfinished := registry.open_visit(patient.id):  # it may have had another amplifier
        registry.save_visit(replace(unfinished, finished=True))
    registry.save_preferences(patient.id, replace(registry.preferences(patient.id), **preferences))


def _result(visit: "Visit", armed: "Armed | None") -> Result:
    from miapp.evaluation.outcomes import live_detection, live_score
    from miapp.storage.record.pulses import pulses

    assert (
        visit.learning.calibration
        and visit.learning.calibration.score
        and visit.run
        and visit.learning.record
    )
    calibration, outcomes = visit.learning.calibration.score, visit.run.outcomes
    clean, live = live_score(outcomes), live_detection(outcomes, visit.patient.affected_side)
    of_classes = [o for o in outcomes if o.label in visit.learning.calibration.model.classes]
    values = {
        "method": visit.learning.calibration.model.recipe.method,
        "calibration": score_values(calibration),
        "detection": detection_values(visit.learning.calibration.detection),
        "feedback": {
            "n_trials": len(outcomes),
            "accuracy": sum(o.predicted == o.label for o in of_classes) / max(len(of_classes), 1),
            "detection": detection_values(live, live=True),
            "good_signal": score_values(clean) if clean else None,
            "trials": [asdict(outcome) for outcome in outcomes],
            "timing": visit.run.timing.summary(),
        },
        "recordings": [str(run.path) for run in visit.runs()],
        "model": str(visit.learning.record.path),
    }
    tested = verdicts(calibration.verdict, visit.learning.calibration.detection)
    shown = verdicts(clean.verdict if clean else "No trial had good signal.", live, live=True)
    lines = [
        "Calibration: " + "\n".join(tested),
        "Feedback: " + "\n".join(shown),
        f"The recordings and the model are in {visit.learning.record.path.parent}",
    ]
    if armed is not None:
        given = pulses(visit.registry, visit.run.record.id)
        seconds = sum(pulse.dose_s for pulse in given)
        values["trigger"] = {
            "pulses": len(given),
            "stimulation_s": round(seconds, 2),
            "acknowledged": armed.is_checked,
        }
        answers = "answered throughout" if armed.is_checked else "never answered, so is unchecked"
        lines.append(
            f"Trigger: {len(given)} pulses, {seconds:.1f} s in all. The receiver {answers}."
        )
    return Result(values, "\n".join(lines))
