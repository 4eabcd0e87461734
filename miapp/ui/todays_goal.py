"""Working out the patient's tree, goal and hold, and putting them on their screen."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from miapp.decoding.detection.detector import FALSE_RATES
from miapp.protocol.protocol import REST
from miapp.protocol.timeline import Timeline
from miapp.reports import goal
from miapp.reports.course import course
from miapp.session import policy
from miapp.session.visit import next_run, teaching
from miapp.session.visit.visit import Visit
from miapp.stimulus.messages import Progress
from miapp.storage.record.purpose import is_concealed
from miapp.storage.record.records import RunKind
from miapp.ui.workspace import Workspace


def show_goal(workspace: Workspace, visit: Visit, then: Callable[[], object]) -> None:
    """For the feedback runs to come. Call again whenever their set-up changes."""

    def send(shown: Progress) -> None:
        visit.hold_s = shown.hold_s
        visit.rig.window.send(shown)
        then()

    run = next_run.timeline(visit, RunKind.FEEDBACK)
    workspace.background.do(partial(progress, visit, run), send)


def show_course(workspace: Workspace, visit: Visit) -> None:
    """The tree and the visits so far, without a goal: there is nothing to earn."""
    workspace.background.do(partial(progress, visit, None), visit.rig.window.send)


def progress(visit: Visit, run: Timeline | None) -> Progress:
    """Blocks while it reads earlier visits."""
    rows = course(visit.registry, visit.patient).visits
    today, practice = visit.record.number if visit.record else None, visit.is_practice
    plan, side = next_run.plan(visit), visit.patient.affected_side
    runs = plan.runs_that_fit(run.duration_s) if plan and run else 1
    cues = run.labels if run else []
    tree = goal.tree(rows, today, runs * len(cues), practice=practice)
    # The affected side may have been corrected since a visit.
    of_hand = [row for row in rows if row["affected_side"] in (None, side)]
    is_hidden = is_concealed(visit.registry, next_run.purpose(visit, RunKind.FEEDBACK))
    shown = Progress(
        before=tree.before,
        today=tree.today,
        goal=tree.goal if cues else 0,
        by_tries=is_hidden,
        visit=teaching.earlier_visits(visit) + 1,
        visits=plan.visits if plan else 0,
        earned=None if is_hidden else goal.earned_in_course(of_hand, practice=practice),
    )
    if is_hidden:  # every try counts, so a goal made for hits would be met early in the plan
        counting = [cue for cue in cues if (cue == side if side in cues else cue != REST)]
        shown = replace(shown, goal=runs * len(counting))
    if run is None or side is None or side not in cues:
        return shown
    hold_s, at_hand = 0, visit.learning.calibration
    is_earned = at_hand is not None and policy.is_earned(visit.protocol, at_hand.model)
    if is_earned and not is_hidden and (plan is None or plan.lengthens_hold):
        hold_s = goal.hold_asked(of_hand, today, run.trials[0].imagery_s, practice=practice)
    hits, wanted = goal.affected_goal(
        of_hand,
        today,
        tries_in_run=cues.count(side),
        runs=runs,
        false_rate=FALSE_RATES[visit.preferences.difficulty],
        practice=practice,
        hold_s=hold_s,
    )
    wanted = shown.goal if is_hidden else wanted
    return replace(shown, goal=wanted, hand=side, hand_today=hits, hold_s=hold_s)
