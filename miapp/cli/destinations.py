"""Checking where a command will write before its long work, so that a slip costs nothing."""

from collections.abc import Iterable
from pathlib import Path

from miapp.errors import MiappError


def spare_recordings(output: Path, inputs: Iterable[Path]) -> None:
    """Also those that are not inputs: `-o *.edf` would take the first one for the output."""
    from miapp.formats.read import is_named_like_recording

    is_input = output.resolve() in {path.resolve() for path in inputs}
    if is_input or (output.is_file() and is_named_like_recording(output)):
        raise MiappError(
            f"{output} is one of the recordings, and miapp will not overwrite it.",
            "Write to another file.",
        )


def check_outputs(plot: Path | None, table: Path | None, recordings: Iterable[Path]) -> None:
    if plot is not None:
        from miapp.reports.pictures import check_picture_name

        check_picture_name(plot)
    inputs = list(recordings)
    for path in filter(None, (plot, table)):
        spare_recordings(path, inputs)
        if path.is_dir() or not path.parent.is_dir():
            raise MiappError(f"{path} cannot be written.", "Name a file in a folder that exists.")
