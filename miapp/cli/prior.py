"""Pool several people's recordings into a prior for the method auto and the detector."""

import argparse

from miapp.cli.destinations import check_outputs
from miapp.cli.options import usable_path
from miapp.cli.output import Result, show_progress, warn
from miapp.cli.studies import (
    People,
    add_study,
    download_missing,
    find_people,
    keep_subjects,
    named_people,
)
from miapp.errors import MiappError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add_study(parser, "*")
    add("--patients", action="store_true", help="use the patients of the data folder")
    add("--without", default="", metavar="A,B", help="leave out these people")
    add("--credit", default="", metavar="TEXT", help="whose data these are; kept in the file")
    add("-o", "--output", type=usable_path, required=True, metavar="FILE", help="the file to write")


def run(args: argparse.Namespace) -> Result:
    if not (args.study or args.patients):
        raise MiappError("There is nobody to pool.", "Give a study's folder, or --patients.")
    found = _people(args)
    study, credit = found.study, " ".join([args.credit, *found.credits]).strip()

    from miapp.decoding.pooling import contribution, pool
    from miapp.storage.folder import private_file

    people, warnings = {}, []
    for number, (name, load) in enumerate(study.items()):
        show_progress(number / len(study), f"Reading person {number + 1} of {len(study)}")
        try:
            trials = load()
            people[name] = contribution(trials)
            warnings += [f"{name}: {warning}" for warning in trials.warnings]
        except MiappError as error:
            warnings.append(f"{name} is left out: {error.cause}")
    warn(warnings)
    prior, unlike = pool(people, credit)
    warn(unlike)
    with private_file(args.output) as draft:
        prior.write(draft)
    values = {
        "prior": str(args.output),
        "n_people": prior.n_people,
        "classes": prior.classes,
        "channels": prior.channels,
        "detects": [*prior.detectors],
        "credits": found.credits,
        "warnings": warnings + unlike,
    }
    lines = [
        f"Saved {args.output}: {', '.join(prior.classes)} of {prior.n_people} people on "
        f"{len(prior.channels)} channels.",
        f"Use it with --method auto --set prior={args.output}",
        *(f"Data: {credit}" for credit in found.credits),
    ]
    return Result(values, "\n".join(lines))


def _people(args: argparse.Namespace) -> People:
    from miapp.storage.record.registry import existing_registry
    from miapp.study.people import patient_study

    people = find_people(args)
    if args.patients:
        registry = existing_registry(args.data_dir)
        for patient in registry.patients():
            if runs := [run for run in registry.all_runs(patient.id) if run.may_teach]:
                people.study |= patient_study(patient.pseudonym, runs, real_only=True)
                people.files += [run.path for run in runs]
    check_outputs(None, args.output, people.files)
    unwanted = named_people(args.without, list(people.study)) if args.without.strip() else []
    keep_subjects(people, args)
    for name in unwanted:
        people.study.pop(name, None)
    download_missing(people, args)
    return people
