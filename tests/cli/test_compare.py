import contextlib
import csv
import shutil
import socket
import subprocess
import sys

import psutil
import pytest

from miapp.decoding.recipe import Recipe
from miapp.evaluation.plan import Plan
from miapp.session.job import Job
from miapp.study import workers
from miapp.study.compare import Computing, compare
from miapp.study.people import find_files, open_study
from tests.decoding.synthetic import make_trials
from tests.evaluation.studies import EVENTS, run_miapp, write_edf, write_study  # noqa: F401
from tests.rigging import wait_for

CSP = {"csp-svm": Recipe("csp-svm")}
HANDS = {"T1": "left", "T2": "right"}
ONE_CORE = ("--jobs", 1)


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path / "study")


@pytest.fixture
def run(miapp, study, tmp_path):
    def run(*options, methods="csp-svm", place=study, data="data", status=0):
        common = ("--methods", methods, *EVENTS, "--data-dir", tmp_path / data)
        output = () if status else ("--json",)
        return miapp("compare", place, *common, *options, *output, status=status)

    return run


def test_a_cohort_gives_what_evaluate_gives_each_person(run, miapp, study, tmp_path):
    before = sorted(study.rglob("*"))
    files = ("--csv", tmp_path / "all.csv", "--plot", tmp_path / "all.svg")
    result = run(*ONE_CORE, "--set", "rounds=1", *files, methods="csp-svm,ctws-csp")
    alone = miapp("evaluate", *sorted(study.glob("P2/*")), *EVENTS, "--method", "csp-svm", "--json")
    csp = result["methods"]["csp-svm"]
    assert csp["subjects"]["P2"] == alone["accuracy"]
    assert csp["accuracy"] == pytest.approx(sum(csp["subjects"].values()) / 3)
    assert result["methods"]["ctws-csp"]["settings"]["rounds"] == 1
    assert [(test["test"], test["n"]) for test in result["paired_tests"]] == [("Wilcoxon", 3)]
    with files[1].open(encoding="utf-8-sig") as file:
        rows = {(row["subject"], row["method"]): row for row in csv.DictReader(file)}
    assert len(rows) == 6
    assert float(rows["P2", "csp-svm"]["kappa"]) == pytest.approx(alone["kappa"], abs=1e-5)
    found = [person["detection"] for person in csp["details"].values()]
    assert found[1] == alone["detection"]
    for key in ("hits", "tries", "false_activations", "rests"):
        assert csp["detection"][key] == sum(one[key] for one in found)
        assert int(rows["P2", "csp-svm"][key]) == alone["detection"][key]
    assert "ctws-csp" in files[3].read_text()
    assert sorted(study.rglob("*")) == before


def test_strategies_for_one_person_as_text(miapp, study):
    options = ("--methods", "csp-svm", "--strategies", "all", *EVENTS, *ONE_CORE)
    text = miapp("compare", study / "P1", *options)
    assert text.count("McNemar, 24 trials") == 3
    assert "csp-svm/per-window" in text and "best of 3" in text


def test_bids_and_sessions_are_found(study, tmp_path):
    bids = tmp_path / "bids"
    runs = [bids / f"sub-01/ses-{n}/eeg/sub-01_ses-{n}_task-mi_eeg.edf" for n in (2, 10)]
    for path in (*runs, bids / "sourcedata/raw.edf", study / "P10/day1/run.edf"):
        write_edf(path, make_trials(1))
    assert find_files([bids]) == find_files([bids / "sub-01"]) == {"sub-01": runs}
    assert list(find_files([study])) == ["P1", "P2", "P3", "P10"]


def test_two_folders_with_their_own_events_make_four_classes(miapp, tmp_path):
    for seed, (folder, classes) in enumerate(
        [("hands", "left right"), ("more", "feet tongue")] * 2
    ):
        trials = make_trials(4, classes.split(), imagery_s=2, seed=seed)
        write_edf(tmp_path / folder / "P1" / f"{seed}.edf", trials)
    events = (*EVENTS, "--events-for", "more/*/*", "T1=feet,T2=tongue")
    places = (tmp_path / "hands", tmp_path / "more")
    result = miapp("compare", *places, "--methods", "csp-svm", *events, "--json")
    person = result["methods"]["csp-svm"]["details"]["P1"]
    assert person["classes"] == ["left", "right", "feet", "tongue"]
    assert person["accuracy"] > 0.9


def test_what_fails_is_reported_and_the_rest_is_kept(run, study):
    (study / "P1" / "run2.edf").write_bytes(b"0 not really")
    (study / "empty").mkdir()
    bridged = make_trials(6)
    bridged.data[:, 4] = bridged.data[:, 0]
    write_edf(study / "P4" / "run.edf", bridged)
    result = run(*ONE_CORE)
    assert list(result["methods"]["csp-svm"]["subjects"]) == ["P2", "P3", "P4"]
    assert [failure["subject"] for failure in result["failures"]] == ["P1", "empty"]
    assert "run2.edf" in result["warnings"][0]
    assert "csp-svm, for P4: FC3 is a copy of C3, so it is left out." in result["warnings"]


def test_a_method_that_fails_loses_no_other(study):
    recipes = CSP | {"late": Recipe("csp-svm", {"start_s": 9})}
    result = compare(open_study(find_files([study]), HANDS), recipes, computing=Computing(jobs=1))
    assert [failure.method for failure in result.failures] == ["late"] * 3
    assert list(result.summaries) == ["csp-svm"]


def test_an_interrupted_comparison_resumes_but_reuses_nothing_stale(study, tmp_path):
    def go(recipes=CSP, events=HANDS, plan=None, progress=None, folder=tmp_path / "kept"):
        people = open_study(find_files([study]), events)
        return compare(people, recipes, plan, Computing(folder, 1), progress)

    def interrupt(fraction, step):
        if fraction > 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        go(progress=interrupt)
    resumed, unkept = go(), go(folder=study / "P1" / "run1.edf")
    assert resumed.n_resumed == 2
    assert resumed.results == unkept.results
    assert "cannot be resumed" in unkept.warnings[0]
    kept = next((tmp_path / "kept").iterdir())
    kept.write_text(kept.read_text().replace('"left"', '"right"', 3))
    assert go().n_resumed == 2
    shutil.move(study / "P3", study / "renamed")
    write_edf(study / "P1" / "run1.edf", make_trials(6, imagery_s=2, seed=99))
    assert go().n_resumed == 2
    assert go(recipes={"csp-svm": Recipe("csp-svm", {"C": 2})}).n_resumed == 0
    assert go(events={"T1": "right", "T2": "left"}).n_resumed == 0
    assert go(plan=Plan("hold-out")).n_resumed == 0


def test_bad_input_exits_with_its_cause(run, study, tmp_path):
    for options, cause in [
        (("--strategies", "fast"), "one of per-window"),
        (("--subjects", "P9"), "nobody called P9"),
        (("--events-for", "*.gdf", "1=left"), "No recording matches"),
        (("--csv", study / "P1" / "run1.edf"), "one of the recordings"),
        (("--set", "rounds=3"), "no parameter 'rounds'"),
        (("--jobs", 0), "1 or more"),
        ((*EVENTS, *EVENTS, *ONE_CORE), "2 files, but events for 3"),
    ]:
        assert cause in run(*options, status=2)
    assert "no method 'magic'" in run(methods="csp-svm,magic", status=2)
    assert "cannot be opened" in run(place=tmp_path / "missing", status=2)


def test_cancelling_a_job_leaves_no_worker(study, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    if workers.joblib.cpu_count() < 2:
        pytest.skip("needs two cores")
    people = open_study(find_files([study]), HANDS)
    job = Job(compare, people, CSP, Plan(permutations=10**6), Computing())
    try:
        family = psutil.Process(job.pid).children
        wait_for(lambda: sum("LokyProcess" in " ".join(c.cmdline()) for c in family()) == 2, 60)
        left = family()
    finally:
        job.cancel()
    wait_for(lambda: not any(map(_is_alive, left)))
    assert job.cancelled and job.error is None


def _is_alive(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@contextlib.contextmanager
def cluster(folder):
    def start(*arguments):
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        command = [sys.executable, "-m", "dask", *arguments, *local, "--scheduler-file", file]
        started.append(subprocess.Popen(command, cwd=folder))

    from distributed import Client

    file, started = folder / "scheduler.json", []
    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny", "--local-directory", folder)
        wait_for(file.exists, 60)
        with Client(scheduler_file=file, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield client
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_one_core_all_cores_and_a_cluster_agree(run, tmp_path):
    pytest.importorskip("distributed")
    options = ("--strategies", "sliding,enlarging")
    with cluster(tmp_path) as client:
        remote = run(*options, "--scheduler", client.scheduler.address, data="remote")
        counts = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(counts.values()) == 6 and min(counts.values()) > 0
    assert remote == run(*options, *ONE_CORE, data="one") == run(*options, data="all")


def test_a_scheduler_that_is_not_there(run, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "_PATIENCE_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert "No Dask scheduler answers" in run("--scheduler", address, status=2)
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "miapp[dask]" in run("--scheduler", address, status=2)
