"""What whoever treats a patient must know first, such as epilepsy or a pacemaker."""

from miapp.storage.record.registry import Registry
from miapp.storage.record.therapists import present_therapist


def precautions(registry: Registry, patient_id: str) -> str:
    versions = precaution_versions(registry, patient_id)
    return versions[-1]["words"] if versions else ""


def save_precautions(registry: Registry, patient_id: str, words: str) -> None:
    """The earlier wording stays stored."""
    if (words := words.strip()) != precautions(registry, patient_id):
        time, who = registry.now().replace(microsecond=0), present_therapist(registry)
        registry.add("precautions", patient=patient_id, time=time, who=who, words=words)


def precaution_versions(registry: Registry, patient_id: str) -> list[dict[str, str]]:
    sql = "SELECT time, who, words FROM precautions WHERE patient = ? ORDER BY id"
    return [dict(row) for row in registry.query(sql, patient_id)]
