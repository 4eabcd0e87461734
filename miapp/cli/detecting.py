"""What the commands that train or apply a detector share."""

import argparse
from collections.abc import Sequence
from typing import Any

from miapp.errors import MiappError
from miapp.evaluation.detection import HANDS, ONE_HAND_IS_ENOUGH, Detection, limb
from miapp.evaluation.plan import Detecting

_OF_A_MOVEMENT = ("hits", "tries", "false_activations", "rests", "p_value", "passes")


def add_detecting(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--affected",
        choices=HANDS,
        help="the patient's weak hand; the verdict on detection is then that hand's",
    )
    parser.add_argument(
        "--hemisphere",
        choices=("left", "right"),
        help="confine the detector of imagery against rest to this side of the head",
    )
    parser.add_argument(
        "--detector-prior",
        metavar="PRIOR",
        help="shipped, none, or a file made by `miapp prior`; by default the method's own prior",
    )


def detecting_of(args: argparse.Namespace, classes: Sequence[str]) -> Detecting:
    if args.affected and args.affected not in classes:
        raise MiappError(
            f"The affected hand is the {args.affected}, but the trials are of "
            f"{', '.join(classes)}.",
            f"Name its marker with --events, such as T1={args.affected}, or leave out --affected.",
        )
    return Detecting(hemisphere=args.hemisphere, prior=args.detector_prior, affected=args.affected)


def unjudged(detecting: Detecting, detection: Detection | None) -> list[str]:
    """A warning, if the affected hand's verdict was asked for and cannot be given."""
    if detecting.affected is None or detection is not None:
        return []
    return [f"No detector was tested, so the affected hand has no verdict. {ONE_HAND_IS_ENOUGH}"]


def verdicts(accuracy: str, detection: Detection | None, *, live: bool = False) -> list[str]:
    """The affected hand's leads. Without one, each movement's hits follow those of all."""
    if detection is None:
        return [accuracy]
    words = detection.verdict(live=live)
    if detection.affected:
        is_misleading = detection.others and not detection.passes
        return [words, f"{accuracy}\n{ONE_HAND_IS_ENOUGH}" if is_misleading else accuracy]
    if len(detection.by_movement) > 1:
        parts = (f"{limb(name)} {d.hits} of {d.tries}" for name, d in detection.by_movement.items())
        words += f"\nBy movement: {', '.join(parts)}."
    return [accuracy, words]


def detection_values(detection: Detection | None, *, live: bool = False) -> dict[str, Any]:
    """The same keys without a detection, all null."""
    keys = (
        *("hit_rate", "false_rate", "wrong_hand_rate", "median_latency_s"),
        *("hits", "tries", "false_activations", "rests", "hit_interval", "false_interval"),
        *("rest_was_cued", "p_value", "passes", "affected"),
    )
    values = {key: getattr(detection, key, None) for key in keys}
    if detection is None:
        return values | {"verdict": None, "by_movement": None}
    by_movement = {
        name: {key: getattr(part, key) for key in _OF_A_MOVEMENT}
        for name, part in detection.by_movement.items()
    }
    return values | {"verdict": detection.verdict(live=live), "by_movement": by_movement}
