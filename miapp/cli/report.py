"""Write a patient's visit report and progress report, as PDF and CSV."""

import argparse
from pathlib import Path

from miapp.cli.options import usable_path
from miapp.cli.output import Result, warn
from miapp.errors import MiappError
from miapp.language.speaking import ENGLISH, first_known, language_names, load, speaking


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("patient", metavar="PATIENT", help="the pseudonym")
    parser.add_argument("--visit", type=int, metavar="N", help="its number; default the last")
    parser.add_argument(
        "-o",
        "--output",
        type=usable_path,
        default=Path(),
        metavar="DIR",
        help="default this folder",
    )
    parser.add_argument(
        "--language",
        default=ENGLISH,
        metavar="CODE",
        help="of the PDFs, such as de, es or zh; default en",
    )


def run(args: argparse.Namespace) -> Result:
    from miapp.reports.course import course, flat, measure, visit_row
    from miapp.reports.file_names import progress_stem, visit_stem
    from miapp.reports.pdf import write_course_pdf, write_visit_pdf
    from miapp.reports.spreadsheet import write_csv
    from miapp.storage.folder import make_private
    from miapp.storage.record.registry import existing_registry

    language = _known(args.language)
    registry = existing_registry(args.data_dir)
    patient = registry.patient(args.patient)
    visits = registry.visits(patient.id)
    wanted = [visit for visit in visits if args.visit in (None, visit.number)]
    if not wanted:
        numbers = ", ".join(str(visit.number) for visit in visits)
        raise MiappError(
            f"This patient has {len(visits)} visit(s).",
            f"Give --visit with one of {numbers}." if visits else "Record one in the app first.",
        )
    wanted = [visit for visit in wanted if registry.runs(visit.id)] or wanted
    figures = measure(registry, wanted[-1])
    row, progress = visit_row(patient, wanted[-1], figures.numbers()), course(registry, patient)
    warn(progress.problems)
    folder = make_private(args.output.resolve())
    stems = (visit_stem(patient, wanted[-1]), progress_stem(patient, registry.now().date()))
    files = [folder / f"{stem}.{kind}" for stem in stems for kind in ("pdf", "csv")]
    with speaking(language):
        write_visit_pdf(patient, figures, files[0])
        write_course_pdf(progress, files[2])
    write_csv([flat(row)], files[1])
    write_csv(progress.rows(), files[3])
    values: dict[str, object] = {
        "files": list(map(str, files)),
        "visit": row,
        "visits": progress.visits,
    }
    values |= {"course": progress.dose}
    return Result(values, "\n".join(map(str, files)))


def _known(wanted: str) -> str:
    base, _, region = wanted.replace("-", "_").partition("_")
    if base.lower() == ENGLISH:
        return ENGLISH
    code = first_known([base.lower() + f"_{region}" * bool(region)])
    if code == ENGLISH:
        names = ", ".join(f"{code} ({name})" for code, name in language_names().items())
        raise MiappError(f"There is no language '{wanted}'.", f"Give --language one of {names}.")
    if load(code) is None:
        raise MiappError(
            f"The catalogue of the language '{wanted}' cannot be read.",
            "Mend its .po file, or choose another language.",
        )
    return code
