from dataclasses import replace

from miapp.storage.record.records import Patient
from miapp.storage.record.registry import Registry
from miapp.ui import app
from miapp.ui.dialogs.screen import ScreenDialog
from tests.stimulus.test_pictures import film
from tests.ui.operator import Operator


def test_a_movement_a_skin_tone_and_a_video_reach_the_patients_screen(tmp_path):
    def choose(movement):
        dialog = ScreenDialog(window, workspace)
        dialog.open()
        dialog.hands.movement.setCurrentText(movement)
        return dialog.hands

    with app.opened(registry := Registry(tmp_path / "data")) as window:
        user, workspace = Operator(window), window.workspace
        visit = workspace.begin_visit(registry.save_patient(Patient("P")))
        choose("Your own video")
        user.press("Save")
        user.sees("There is no video yet")
        (tmp_path / "notes.mp4").write_text("not a video")
        user.press("Choose…")
        user.choose_file(tmp_path / "notes.mp4")
        user.sees("notes.mp4 cannot be read as a video")
        user.press("Choose…")
        user.choose_file(film(tmp_path / "hand.mp4", range(10, 30)))
        user.wait(lambda: not any("Film the hand" in text for text in user.texts()))
        user.look("dialog-screen-video")
        user.press("Save")
        video = visit.rig.window.appearance.video
        assert video.parent == registry.patient_folder(visit.patient.id)
        assert video.stat().st_mode & 0o077 == 0
        assert visit.rig.window.appearance.video_hand == "left"

        choose("Grasping a cup").skin.setCurrentText("Brown")
        user.look("dialog-screen-hands")
        user.press("Save")
        shown = visit.rig.window.appearance
        assert (shown.movement, shown.skin, shown.video) == ("cup", "brown", None)
        assert registry.preferences(visit.patient.id).skin == "brown" and not video.exists()

        preview = choose("Opening the hand").preview
        both_hands = preview.pixmap().toImage()
        user.press("Everything in the middle")
        user.press("Save")
        user.sees("the patient has no affected side")
        assert preview.pixmap().toImage() != both_hands
        user.press("Cancel")
        visit.patient = registry.save_patient(replace(visit.patient, affected_side="left"))
        choose("Opening the hand")
        user.press("Everything in the middle")
        user.look("dialog-screen-neglect")
        user.press("Save")
        assert visit.protocol.labels("left") == ("left",) and visit.rig.window.appearance.centred
