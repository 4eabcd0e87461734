"""What the commands that train or apply a detector share."""

import argparse
from typing import Any

from miapp.evaluation.detection import Detection
from miapp.evaluation.plan import Detecting


def add_detecting(parser: argparse.ArgumentParser) -> None:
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


def detecting_of(args: argparse.Namespace) -> Detecting:
    return Detecting(args.hemisphere, args.detector_prior)


def detection_values(detection: Detection | None, *, live: bool = False) -> dict[str, Any]:
    """The same keys without a detection, all null."""
    keys = (
        *("hit_rate", "false_rate", "wrong_hand_rate", "median_latency_s"),
        *("hits", "tries", "false_activations", "rests", "hit_interval", "false_interval"),
        *("rest_was_cued", "p_value", "passes"),
    )
    values = {key: getattr(detection, key, None) for key in keys}
    return values | {"verdict": detection and detection.verdict(live=live)}
