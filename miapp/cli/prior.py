"""Pool several people's recordings into a prior for the method auto and the detector."""

import argparse
from typing import TYPE_CHECKING

from miapp.cli.destinations import spare_recordings
from miapp.cli.options import (
    add_events,
    add_reading,
    listed,
    read_options,
    study_events,
    usable_path,
)
from miapp.cli.output import Result, show_progress, warn
from miapp.errors import MiappError

if TYPE_CHECKING:
    from miapp.study.people import Study


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "study",
        nargs="*",
        type=usable_path,
        metavar="STUDY",
        help="a folder with a subfolder for each person, or a BIDS folder",
    )
    add("--patients", action="store_true", help="use the patients of the data folder")
    add("--without", default="", metavar="A,B", help="leave out these people")
    add_events(parser)
    add_reading(parser, labels=False)
    add("--credit", default="", metavar="TEXT", help="whose data these are; kept in the file")
    add("-o", "--output", type=usable_path, required=True, metavar="FILE", help="the file to write")


def run(args: argparse.Namespace) -> Result:
    if not (args.study or args.patients):
        raise MiappError("There is nobody to pool.", "Give a study's folder, or --patients.")
    study = _study(args)

    from miapp.decoding.pooling import contribution, pool
    from miapp.storage.folder import private_file

    people, warnings = {}, []
    for number, (name, load) in enumerate(study.items()):
        show_progress(number / len(study), f"Reading person {number + 1} of {len(study)}")
        try:
            people[name] = contribution(load())
        except MiappError as error:
            warnings.append(f"{name} is left out: {error.cause}")
    warn(warnings)
    prior, unlike = pool(people, args.credit)
    warn(unlike)
    with private_file(args.output) as draft:
        prior.write(draft)
    values = {
        "prior": str(args.output),
        "n_people": prior.n_people,
        "classes": prior.classes,
        "channels": prior.channels,
        "detects": [*prior.detectors],
        "warnings": warnings + unlike,
    }
    return Result(
        values,
        f"Saved {args.output}: {', '.join(prior.classes)} of {prior.n_people} people on "
        f"{len(prior.channels)} channels.\nUse it with --method auto --set prior={args.output}",
    )


def _study(args: argparse.Namespace) -> "Study":
    from miapp.storage.record.registry import existing_registry
    from miapp.study.people import find_files, open_study, patient_study

    files = find_files(args.study)
    study = open_study(files, study_events(args), options=read_options(args))
    sources = [path for paths in files.values() for path in paths]
    if args.patients:
        registry = existing_registry(args.data_dir)
        for patient in registry.patients():
            if runs := [run for run in registry.all_runs(patient.id) if run.may_teach]:
                study |= patient_study(patient.pseudonym, runs, real_only=True)
                sources += [run.path for run in runs]
    spare_recordings(args.output, sources)
    for name in listed(args.without):
        if study.pop(name, None) is None:
            raise MiappError(f"The study has nobody called {name}.", "Check --without.")
    return study
