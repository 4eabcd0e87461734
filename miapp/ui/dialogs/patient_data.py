"""Handing over or erasing all of one patient's data."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QWidget

from miapp.language import joined, sentences, tr
from miapp.storage.backup.archive import problems_in_words
from miapp.storage.backup.daily_backup import copies_holding, file_name
from miapp.storage.backup.keys import is_encrypting
from miapp.storage.backup.patient_export import export_patient
from miapp.storage.record.records import Patient
from miapp.ui.dialogs.dialog import confirm, inform
from miapp.ui.dialogs.files import ask_save
from miapp.ui.workspace import Workspace


def ask_to_export(parent: QWidget, workspace: Workspace, patient: Patient) -> None:
    window: Any = parent.window()

    def export(path: Path) -> None:
        workspace.finish_loading()
        window.problem.say(tr("Saving {file}…", file=path.name))
        work = partial(export_patient, workspace.registry, patient, path)
        workspace.background.do(work, partial(tell, path))

    def tell(path: Path, problems: dict[str, str]) -> None:
        is_encrypted = is_encrypting(workspace.registry.folder)
        if problems and is_encrypted:
            saved = tr("Saved {path}, encrypted to the clinic's key, but:", path=path)
        elif problems:
            saved = tr("Saved {path}, but:", path=path)
        elif is_encrypted:
            saved = tr("Saved {path}, encrypted to the clinic's key", path=path)
        else:
            saved = tr("Saved {path}", path=path)
        if problems:
            window.problem.say(joined("\n", [saved, problems_in_words(problems, {})]), "warning")
        else:
            window.problem.say(saved, "good")

    ask_save(parent, tr("Save"), file_name(workspace.registry, patient.id), export)


def ask_to_delete(
    parent: QWidget, workspace: Workspace, patient: Patient, then: Callable[[], object]
) -> None:
    window: Any = parent.window()

    def delete() -> None:
        if workspace.visit is not None and workspace.visit.patient.id == patient.id:
            workspace.end_visit()
        workspace.registry.delete_patient(patient.id)
        then()
        workspace.background.do(partial(copies_holding, workspace.registry, patient.id), tell)

    def tell(copies: list[str]) -> None:
        erased = tr("{patient} is erased from the data folder.", patient=patient.pseudonym)
        if copies:
            words = sentences(erased, tr("These backups and exports still hold their data:"))
            inform(window, tr("Copies remain"), joined("\n", [words, "", *copies]))
        else:
            words = sentences(erased, tr("miapp knows of no backup that holds their data."))
            window.problem.say(words, "good")

    erasing = tr(
        "All visits, recordings and models of {patient} will be erased, also from what earlier "
        "restores set aside. This cannot be undone. Backups are not changed: you will be told "
        "which still hold the patient.",
        patient=patient.pseudonym,
    )
    words = joined("\n\n", [erasing, tr("To keep the data but hide the patient, archive instead.")])
    confirm(parent, tr("Delete this patient?"), words, tr("Delete for good"), delete)
