"""All that the patient reads or hears."""

from miapp.language import shown, tr, tr_context, tr_plural

LANGUAGES = {"en": "English", "de": "Deutsch", "es": "Español", "zh": "中文"}  # English; voiced
SPOKEN = ("left", "right", "feet", "tongue", "rest", "relax")
CHEERS = ("effort", "counts", "breathe", "steady")  # true however the trials went
WAY_BACK = tr("Operator: click here to get back to miapp")

WORDS = {
    "left": tr_context("patient's screen", "Left hand"),
    "right": tr_context("patient's screen", "Right hand"),
    "feet": tr_context("patient's screen", "Feet"),
    "tongue": tr_context("patient's screen", "Tongue"),
    "rest": tr_context("patient's screen", "Do nothing"),
    "watched": tr_context("patient's screen", "Watch and go along"),
    "relax": tr_context("patient's screen", "Relax"),
    "waiting": tr_context("patient's screen", "Welcome"),
    "ready": tr_context("patient's screen", "Get ready"),
    "baseline_start": tr_context("patient's screen", "Sit still"),
    "break": tr_context("patient's screen", "Break"),
    "pause": tr_context("patient's screen", "Paused"),
    "run_end": tr_context("patient's screen", "A short break"),
    "closing": tr_context("patient's screen", "Thank you. See you next time"),
    "goal_reached": tr_context("patient's screen", "Today's goal is reached"),
    "effort": tr_context("patient's screen", "Good effort"),
    "counts": tr_context("patient's screen", "Every try counts"),
    "steady": tr_context("patient's screen", "Step by step"),
    "breathe": tr_context("patient's screen", "Take a breath"),
    "tiredness": tr_context("patient's screen", "How tired are you?"),
    "pain": tr_context("patient's screen", "How much pain do you have?"),
}


def words(language: str) -> dict[str, str]:
    return {key: shown(text, language) for key, text in WORDS.items()}


def hold_line(seconds: int) -> str:
    # Translators: on the patient's screen.
    return tr_plural(
        "Hold the movement for {count} second", "Hold the movement for {count} seconds", seconds
    )


def course_lines(visit: int, planned: int, earned: int | None) -> list[str]:
    if visit <= planned:
        lines: list[str] = [
            tr_context(
                "patient's screen", "Visit {visit} of {planned}", visit=visit, planned=planned
            )
        ]
    else:
        lines = [tr_context("patient's screen", "Visit {visit}", visit=visit)]
    if earned:
        lines.append(tr_context("patient's screen", "Movements so far: {earned}", earned=earned))
    return lines
