import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import sdrkit
from sdrkit.core.errors import InputError, NothingFoundError
from sdrkit.experiments.parallel.workers import run_tasks
from tests.campaigns import record_night, table
from tests.cluster import HOST, ROOT, running_cluster, wait_until
from tests.tasks import nap_after_the_first, square_or_die

METHOD = ("--second-stage", "tests.tasks:held_second_stage")
# The command, in a process that cannot leave loopback and says so if it tries.
GUARDED = (
    "import sys, tests.cluster, sdrkit.cli.app;"
    "sys.addaudithook(tests.cluster.keep_to_loopback); sdrkit.cli.app.main()"
)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running
        assert running.strayed == []


@pytest.fixture(autouse=True)
def unreported(monkeypatch):
    monkeypatch.setattr("sdrkit.report.campaign_report.campaign_report", lambda campaign: "")


@pytest.fixture
def expected(cli):
    """The table from one process, for five recordings and a bad file."""
    record_night("night", 5)
    Path("night/empty.dat").touch()
    cli("batch", "night", *METHOD, "--out", "alone", "--workers", 1)
    assert [row["frames"] for row in table("alone")] == ["", *["2"] * 5]
    return Path("alone/results.csv").read_bytes()


def end_the_held_worker(folder):
    wait_until(lambda: any(folder.glob("held-*")))
    (held,) = folder.glob("held-*")
    held.unlink()
    process_id = int(held.name.removeprefix("held-"))
    os.kill(process_id, signal.SIGKILL)
    return process_id


def test_the_table_is_the_same_on_two_cores_even_if_a_worker_is_lost(cli, expected, tmp_path):
    Path("trap").write_text("out")
    with ThreadPoolExecutor() as background:
        ended = background.submit(end_the_held_worker, tmp_path)
        assert cli("batch", "night", *METHOD, "--out", "out", "--workers", 2).status == 0
    assert ended.result() != os.getpid()
    assert Path("out/results.csv").read_bytes() == expected


def test_a_task_that_kills_every_worker_does_not_stop_the_others():
    outcomes = dict(run_tasks(square_or_die, range(6), 2, if_fatal=lambda task: "fatal"))
    assert outcomes == {0: 0, 1: 1, 2: 4, 3: "fatal", 4: 16, 5: 25}


def test_a_study_gives_the_same_curves_on_dask(cli, cluster, monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    study = ("study", "rate-bound", "--quick", "--set", "trials=2", "--json")
    here = cli(*study, "--workers", 1).json
    assert cli(*study, "--cluster", cluster.address).json == here


def test_a_worker_with_another_sdrkit_or_without_the_user_s_module_is_named(
    cli, cluster, monkeypatch
):
    record_night("night", 1)
    Path("only_here.py").write_text("def combine(*arguments): ...")
    monkeypatch.setattr(sys, "path", list(sys.path))
    batch = ("batch", "night", "--out", "out", "--cluster", cluster.address)
    refused = cli(*batch, "--second-stage", "only_here:combine")
    assert refused.status == 2 and "No module named 'only_here'" in refused.err
    monkeypatch.setattr(sdrkit, "__version__", "0.0.1")
    assert "and this is 0.0.1" in cli(*batch).err


def test_the_table_is_the_same_on_dask_and_after_losing_a_worker(cli, cluster, expected, tmp_path):
    batch = ["batch", "night", *METHOD, "--cluster", cluster.address, "--out"]
    assert cli(*batch, "whole").status == 0
    assert Path("whole/results.csv").read_bytes() == expected

    workers = {worker.pid for worker in cluster.workers}
    (cluster.folder / "trap").write_text(str(tmp_path / "out"))
    with subprocess.Popen(
        [sys.executable, "-c", GUARDED, *batch, "out"],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        stderr=subprocess.PIPE,
        text=True,
    ) as command:
        try:
            assert end_the_held_worker(cluster.folder) in workers
            errors = command.communicate(timeout=180)[1]
        finally:
            command.kill()
    assert command.returncode == 0 and "outside loopback" not in errors
    assert (len(workers), len(cluster.workers)) == (2, 1)
    assert Path("out/results.csv").read_bytes() == expected
    cluster.add_worker()


def test_a_lost_scheduler_ends_the_work_with_a_clear_error(tmp_path, monkeypatch):
    monkeypatch.setattr("sdrkit.experiments.parallel.cluster.CONNECT_SECONDS", 5)
    with running_cluster(tmp_path, workers=1) as cluster:
        outcomes = run_tasks(nap_after_the_first, range(2), cluster=cluster.address)
        next(outcomes)
        cluster.processes[0].kill()
        with pytest.raises(NothingFoundError, match="was lost"):
            next(outcomes)


@pytest.mark.parametrize("address", ["", "8786", ":8786", "head", "inproc://a:1", "head:70000"])
def test_an_address_without_a_host_and_a_port_never_reaches_dask(address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="Give the address"):
        list(run_tasks(abs, [1], cluster=address))


def test_a_missing_dask_or_scheduler_is_named(monkeypatch):
    monkeypatch.setattr("sdrkit.experiments.parallel.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind((HOST, 0))
        address = f"{HOST}:{deaf.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            list(run_tasks(abs, [1], cluster=address))
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match="cluster extra"):
            list(run_tasks(abs, [1], cluster=address))
