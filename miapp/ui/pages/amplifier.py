"""Step 2: where the EEG comes from."""

from dataclasses import replace
from functools import partial

from miapp.acquisition.brain import Person, kind_of_person
from miapp.acquisition.outlet import BuiltInAmplifier
from miapp.acquisition.replay import ReplayAmplifier
from miapp.acquisition.simulated_patients import KINDS
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.acquisition.streams import Stream, discover
from miapp.eeg.devices import known_devices
from miapp.language import formatted, joined, sentences, shown, tr, tr_context
from miapp.session.rig.rig import BOARD, Source, has_namesake
from miapp.ui.background import Background
from miapp.ui.dialogs.board import BoardDialog
from miapp.ui.dialogs.dialog import inform
from miapp.ui.dialogs.opening import ask_recordings
from miapp.ui.dialogs.timing import TimingDialog
from miapp.ui.pages.page import NextStep, Page
from miapp.ui.table import Table
from miapp.ui.widgets import (
    STRETCH,
    Banner,
    attempt,
    button,
    choice,
    label,
    number,
    panel,
    row,
    tick,
)
from miapp.ui.workspace import Workspace


class AmplifierPage(Page):
    title = tr("Amplifier")
    hint = tr("Switch the amplifier on and start its streaming program. It then appears here.")

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._simulator = SimulatedAmplifier(Person())
        self._sources: list[Source] = []
        self._searcher = Background(self)
        self.table = Table(
            [tr("Name"), tr("Channels"), tr_context("sampling rate", "Rate"), tr("What it is")]
        )
        self.table.activated.connect(self.primary.click)
        self.skill = number(80, 0, 100, "%", decimals=0)
        self.skill.setSingleStep(10)
        self.skill.setAccessibleName(shown(tr("Simulated skill")))
        self.kind = choice(KINDS)
        self.kind.setAccessibleName(shown(tr("Simulated patient")))
        skill = label(tr("Skill (0: no imagery at all)"), wrap=False)
        self._skill_row = panel(
            row(label(tr("Simulated patient"), wrap=False), self.kind, skill, self.skill, STRETCH)
        )
        self.network = tick(
            tr("Also search the network"), workspace.registry.settings().search_network
        )
        self.network.clicked.connect(lambda: attempt(self, self._set_network))
        self.timing = button(tr("Check timing…"), lambda: TimingDialog(self, workspace).open())
        self.status = Banner(self.timing)
        self.replay = button(tr("Replay recordings…"), self._add_replay)
        self.board = button(tr("Add a board…"), self._add_board)
        self._boards = workspace.rig.remembered_board()
        self.arrange(
            (self.table, 1),
            self._skill_row,
            self.status,
            footer=(self.replay, self.board, self.network),
        )

    @property
    def source(self) -> Source | None:
        return None if self.table.selected is None else self._sources[self.table.selected]

    def enter(self) -> None:
        amplifier = self.workspace.amplifier
        self.table.clearSelection()  # it may have been chosen for another patient
        self._list([amplifier.stream] if amplifier and not amplifier.problem else [])
        self.table.setFocus()

    def refresh(self) -> None:
        if not self._searcher.busy:
            self._searcher.do(discover, self._list)
        self._skill_row.setVisible(self.source is self._simulator)
        amplifier = self.workspace.amplifier
        idle = not self.visit.is_recording and not self.workspace.background.busy
        is_real = amplifier is not None and not amplifier.description.exact_stamps
        self.timing.setVisible(idle and is_real and not (amplifier and amplifier.problem))
        if amplifier is not None and amplifier.problem:
            known = amplifier.stream.known_device
            remedy = known.hint if known else tr("Check its power and its program.")
            self.status.say(
                joined(": ", [amplifier.stream.device, sentences(amplifier.problem, remedy)]), "bad"
            )
        elif amplifier is None and any(map(self._has_namesake, self._sources)):
            words = tr("Two amplifiers have the same name. Have the patient blink to check yours.")
            self.status.say(words, "warning")
        elif amplifier is not None:
            self.status.say(tr("Connected to {device}.", device=amplifier.stream.device), "good")
        elif self._sources == [self._simulator]:
            last = self.visit.preferences.device.rpartition(" (")[0]
            hints = [device.hint for device in known_devices() if device.has_name(last)]
            looking = tr("Still looking for an amplifier that streams over LSL…")
            self.status.say(sentences(looking, *hints[:1]))
        else:
            self.status.clear()

    def next_step(self) -> NextStep:
        if self.workspace.background.busy:
            return tr("Connecting…"), None
        if self._is_connected(self.source):
            return tr("Next: check the signal"), self.going_to("signal")
        return tr("Connect"), partial(self._connect, self.source) if self.source else None

    def _is_connected(self, source: Source | None) -> bool:
        amplifier = self.workspace.amplifier
        if amplifier is None or source is None or amplifier.problem:
            return False
        if source is self._simulator and self._simulator.brain.person != self._person():
            return False
        if isinstance(source, Stream):
            return source.uid == amplifier.stream.uid
        running = self.workspace.rig.built_in
        return source is running or (
            source in self._boards and source.device == amplifier.stream.device
        )

    def _has_namesake(self, source: Source) -> bool:
        return isinstance(source, Stream) and has_namesake(source, self._sources)

    def _person(self) -> Person:
        return kind_of_person(self.kind.currentData(), self.skill.value() / 100)

    def _list(self, streams: list[Stream], chosen: Source | None = None) -> None:
        if self.workspace.visit is None:
            return
        chosen = chosen or self.source
        built_in = [*self.workspace.offered, *self._boards]
        if isinstance(running := self.workspace.rig.built_in, SimulatedAmplifier):
            self._simulator = self._simulator if running in built_in else running
        if not any(isinstance(source, SimulatedAmplifier) for source in built_in):
            built_in.append(self._simulator)
        own = {source.source_id for source in (*built_in, running) if source}
        sources: list[Source] = [*(s for s in streams if s.source_id not in own), *built_in]
        if sources == self._sources and chosen == self.source and chosen is not None:
            return
        self._sources = sources
        self.table.fill([_describe(source) for source in sources])
        self.table.clearSelection()
        # The simulator is never chosen unasked, lest a patient be treated with it.
        last = self.visit.preferences
        likely = [
            *self.workspace.offered,
            *(source for source in sources if source.device == last.device and not last.practice),
            *(s for s in sources if isinstance(s, Stream) and s.is_eeg),
        ]
        preferred = [source for source in sources if source == chosen or self._is_connected(source)]
        if likely and not self._has_namesake(likely[0]):
            preferred.append(likely[0])
        if preferred:
            self.table.selectRow(sources.index(chosen if chosen in sources else preferred[0]))

    def _connect(self, source: Source) -> None:
        if source is self._simulator:
            source = SimulatedAmplifier(self._person())
        self.workspace.show_patient_screen()
        self.workspace.background.do(
            partial(self.visit.connect, source), lambda _: self.workspace.go("signal")
        )

    def _add_replay(self) -> None:
        ask_recordings(
            self, self.workspace, lambda runs, maps: self._offer(ReplayAmplifier(runs, maps))
        )

    def _add_board(self) -> None:
        def use() -> None:
            self.workspace.registry.remember(BOARD, dialog.settings)
            self.workspace.rig.disconnect()
            self._boards = self.workspace.rig.remembered_board()
            self._list([], self._boards[0])

        dialog = BoardDialog(self, self.workspace.registry.recall(BOARD))
        dialog.accepted.connect(lambda: attempt(self, use))
        dialog.open()

    def _offer(self, source: BuiltInAmplifier) -> None:
        self.workspace.offered.append(source)
        self._list([], source)

    def _set_network(self) -> None:
        registry = self.workspace.registry
        registry.save_settings(
            replace(registry.settings(), search_network=self.network.isChecked())
        )
        inform(self, tr("Restart needed"), tr("This takes effect when miapp is next started."))


def _describe(source: Source) -> tuple[str, ...]:
    if not isinstance(source, Stream):
        what = source.purpose
    elif known := source.known_device:
        what = tr("{device}, from {computer}", device=known.title, computer=source.hostname)
    elif source.kind:
        what = tr("{kind} stream from {computer}", kind=source.kind, computer=source.hostname)
    else:
        what = tr("A stream from {computer}", computer=source.hostname)
    return source.name, str(source.n_channels), formatted(source.sfreq, "g") + " Hz", what
