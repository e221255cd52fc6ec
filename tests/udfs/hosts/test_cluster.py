"""A real scheduler and worker processes, which these tests start on the loopback address."""

import os
import pickle
import socket
import subprocess
import sys
import sysconfig
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client

from lmm_xl import LmmError
from lmm_xl.diagnostics import located
from lmm_xl.numerics import progress
from lmm_xl.numerics.parallel import in_order
from lmm_xl.simulation import kernel, sabr_kernel
from lmm_xl_udfs import call, read_range
from lmm_xl_udfs.cells.ranges import failure
from lmm_xl_udfs.files.delimited import write_csv
from lmm_xl_udfs.functions.calling import CACHE
from lmm_xl_udfs.hosts.cluster import batches, connection, pickling
from lmm_xl_udfs.hosts.cluster.connection import VARIABLE
from lmm_xl_udfs.hosts.cluster.pool import on_cluster
from lmm_xl_udfs.hosts.formula import evaluate
from lmm_xl_udfs.hosts.runs import Run
from lmm_xl_udfs.reports.routine import Input

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
MARKET = [
    *(["settings"], ["conventions", "simple"], ["period", "1Y"], ["method", "constant"], ["paths", 8192], []),
    *(["curve"], ["start", "forward"], *([f"{year}Y", 0.04 + year / 500] for year in range(5)), []),
    *(["caplets"], ["expiry", "vol"], *([f"{year}Y", 0.2 + year / 100] for year in range(1, 5)), []),
    *(
        ["trades"],
        ["trade", "product", "side", "start", "end", "strike"],
        ["b", "bermudan", "payer", "1Y", "5Y", 0.045],
    ),
]
BOUND = [["settings"], ["upper bound", "yes"]]


def closed_port():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return listener.getsockname()[1]


class Farm:
    def __init__(self, stack, folder):
        self._stack, self._folder, port = stack, folder, closed_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.scheduler = self._start("scheduler", "--port", str(port))
        self._client = None

    def _start(self, role, *arguments, **variables):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *LOOPBACK, *arguments]
        variables = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self._folder)} | variables
        process = subprocess.Popen(command, cwd=self._folder, env=variables, stderr=subprocess.DEVNULL)
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process

    def worker(self, **variables):
        return self._start("worker", self.address, "--nthreads", "1", "--no-nanny", **variables)

    def ready(self, workers):
        self._client = self._client or self._stack.enter_context(Client(self.address, timeout=60, set_as_default=False))
        if workers:
            self._client.wait_for_workers(workers, timeout=60)
        return self._client


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    with ExitStack() as stack:
        farm = Farm(stack, tmp_path_factory.mktemp("farm"))
        farm.worker(), farm.worker()
        farm.ready(2)
        yield farm


@pytest.fixture(autouse=True)
def unconnected(monkeypatch):
    monkeypatch.delenv(VARIABLE, raising=False)
    CACHE.clear()
    yield
    connection.disconnect()


def fresh(name, *ranges):
    CACHE.clear()
    table = call(name, *ranges)
    assert not any(str(cell).startswith("#LMM") for row in table for cell in row), table
    return table


@contextmanager
def refused(words):
    with pytest.raises(LmmError, match=words) as caught:
        yield
    assert len(f"#LMM: {caught.value}") <= 255


def lmm_xl(*arguments, cwd):
    (cwd / "in.csv").write_text(write_csv(MARKET))
    command = [Path(sysconfig.get_path("scripts"), "lmm-xl"), *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=120)


def test_a_bermudan_and_its_bound_have_the_same_digits(farm):
    here = fresh("PRICE", MARKET, BOUND)
    with on_cluster(farm.address):
        assert fresh("PRICE", MARKET, BOUND) == here
    assert all(farm.ready(2).run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_so_has_a_callable_snowball_with_its_risk(farm):
    header = ["product", "side", "start", "end", "strike", "coupon", "call right"]
    snowball = ["structured swap", "payer", "1Y", "5Y", 0.045, "MAX(0, PREVIOUS + STRIKE - RATE)", "ours"]
    ranges = MARKET[:-3], [["trades"], header, snowball], [*BOUND, ["risk measures", "vega, gamma"]]
    here = [fresh(name, *ranges) for name in ("PRICE", "RISK")]
    with on_cluster(farm.address):
        assert [fresh(name, *ranges) for name in ("PRICE", "RISK")] == here


def test_bumped_risk_has_the_same_digits(farm):
    bump = [["settings"], ["risk method", "bump"], ["risk measures", "delta, vega"]]
    here = fresh("RISK", MARKET, bump)
    with on_cluster(farm.address):
        assert fresh("RISK", MARKET, bump) == here


def test_so_does_risk_off_the_quotes(farm):
    chosen = [["settings"], ["engine", "market"], ["risk measures", "gamma"]]
    held = [["trades"], ["product", "start", "end", "strike"], ["cap", "1Y", "3Y", 0.04]]
    here = fresh("RISK", MARKET, chosen, held)
    assert here[-1][3] > 0 == here[-1][4]
    with on_cluster(farm.address):
        assert fresh("RISK", MARKET, chosen, held) == here


def test_a_dated_market_keeps_its_holidays(farm):
    dated = [["settings"], ["conventions", "EUR-6M"], ["valuation date", "2024-04-02"], ["vol type", "lognormal"]]
    dated += [["risk method", "bump"], ["risk measures", "vega"]]
    holidays = [["holidays"], ["date"], ["2025-04-04"]]
    here = fresh("RISK", MARKET, dated, holidays)
    assert len(here) > 1 and here != fresh("RISK", MARKET, dated)
    with on_cluster(farm.address):
        assert fresh("RISK", MARKET, dated, holidays) == here


def test_the_digits_survive_the_loss_of_the_worker_that_holds_the_task(farm):
    here, client, killed = fresh("PRICE", MARKET, BOUND), farm.ready(2), []
    pids = client.run(os.getpid)

    def kill(fraction):
        if fraction > 0.5 and not killed:
            holders = [names for key, names in client.who_has().items() if key.startswith("lmm_xl_task") and names]
            if holders:
                killed.append(fraction)
                psutil.Process(pids[holders[0][0]]).kill()

    with on_cluster(farm.address), progress.watching(kill):
        assert fresh("PRICE", MARKET, BOUND) == here
    assert killed[0] < 1 and len(client.nthreads()) == 1
    farm.worker()


def test_results_come_in_order_and_then_an_error_with_its_place(farm):
    def task(job):
        with located(f"row {job}"):
            if job == 150:
                raise LmmError("too high. Lower it.")
        return sum(in_order(abs, [job, -job], 2))

    found = []
    with pytest.raises(LmmError) as caught, on_cluster(farm.address):
        found.extend(in_order(task, range(300), 1))
    assert found == list(range(0, 300, 2))
    assert (caught.value.message, caught.value.place) == ("too high. Lower it.", "row 150")


def test_a_run_can_be_stopped_while_it_waits_and_its_jobs_are_dropped(farm):
    client, flying = farm.ready(1), []

    def held():
        return client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))

    def stop(fraction):
        if count := held():
            flying.append(count)
        if len(flying) > 4:
            raise LmmError("cancelled.")

    with refused("cancelled"), on_cluster(farm.address), progress.watching(stop):
        next(in_order(time.sleep, [1.5] * 1000, 1))
    assert max(flying) <= 1 + 2 * batches.AHEAD
    deadline = time.monotonic() + 5
    while held():
        assert time.monotonic() < deadline


def test_a_worker_of_another_version_is_refused(farm, monkeypatch):
    monkeypatch.setattr(batches, "__version__", "0.0.0")
    with refused(r"a worker has lmm-xl .*Install lmm-xl 0\.0\.0"), on_cluster(farm.address):
        call("PRICE", MARKET)
    assert not failure(fresh("PRICE", MARKET))


def test_no_workers_then_one_without_lmm_xl_then_no_scheduler(tmp_path, monkeypatch):
    (tmp_path / "lmm_xl.py").write_text("raise ModuleNotFoundError(name='lmm_xl')")
    with ExitStack() as stack:
        farm = Farm(stack, tmp_path)
        farm.ready(0)
        with monkeypatch.context() as patch, refused("no workers"), on_cluster(farm.address):
            patch.setattr(batches, "NO_WORKERS", 0.2)
            call("PRICE", MARKET)
        worker = farm.worker(PYTHONPATH=str(tmp_path))
        farm.ready(1).close()
        with refused("cannot import lmm_xl"), on_cluster(farm.address):
            call("PRICE", MARKET)
        psutil.Process(worker.pid).suspend()
        start = time.monotonic()

        def kill(fraction):
            if time.monotonic() > start + 0.3:
                farm.scheduler.kill()

        with refused("connection was lost"), on_cluster(farm.address), progress.watching(kill):
            list(in_order(abs, range(9), 1))
        assert time.monotonic() < start + 5


def test_an_unreachable_scheduler_fails_early_on_the_command_line(tmp_path):
    start, address = time.monotonic(), f"127.0.0.1:{closed_port()}"
    done = lmm_xl("price", "in.csv", "--scheduler", address, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert done.stderr.startswith(f"#LMM: scheduler {address}: it does not answer.")
    assert time.monotonic() < start + 15


def test_cells_and_buttons_follow_the_variable_and_connect_only_for_parallel_work(monkeypatch):
    monkeypatch.setattr(connection, "CONNECT", 0.3)
    monkeypatch.setenv(VARIABLE, f"tcp://127.0.0.1:{closed_port()}")
    assert not failure(evaluate("LMM_BLACK", [[[[number]]] for number in (0.04, 0.04, 1.0, 0.2)]))
    assert "does not answer" in failure(evaluate("LMM_PRICE", [[MARKET]]))
    run = Run("price", [Input("Sheet1", "", MARKET)])
    with refused("does not answer"):
        while run.result() is None:
            pass
    monkeypatch.delenv(VARIABLE)
    assert isinstance(evaluate("LMM_PRICE", [[MARKET]])[1][1], float)  # the failure was not cached


@pytest.mark.parametrize("address", ["127.0.0.1", "127.0.0.1:99999", "http://127.0.0.1:0", "x y" * 200])
def test_what_is_not_an_address_is_refused(address):
    with refused("Write it like"), on_cluster(address, early=True):
        pass


@pytest.mark.parametrize("early", [True, False])
def test_without_the_extra_the_message_says_how_to_get_it(monkeypatch, early):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with refused(r"lmm-xl\[cluster\]"), on_cluster("local", early):
        call("PRICE", MARKET)


def test_local_listens_on_the_loopback_address_only_and_gives_the_same_digits(tmp_path):
    (tmp_path / "in.csv").write_text(write_csv(MARKET))
    program = Path(sysconfig.get_path("scripts"), "lmm-xl")
    command, hosts, family = [program, "call", "PRICE", "in.csv", "--scheduler", "local"], set(), set()
    with psutil.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                for each in (process, *process.children(recursive=True)):
                    family.add(each.pid)
                    hosts |= {link.laddr.ip for link in each.net_connections() if link.status == "LISTEN"}
            time.sleep(0.2)
        output, errors = process.communicate()
    assert output == write_csv(fresh("PRICE", read_range(tmp_path / "in.csv")))
    assert hosts == {"127.0.0.1"} and len(family) > 1
    assert all(line.startswith("Working") for line in errors.splitlines()), errors


def test_with_no_address_dask_is_never_imported(tmp_path):
    (tmp_path / "in.csv").write_text(write_csv(MARKET))
    code = (
        "import sys; from lmm_xl_udfs.hosts import calc_worker, cli\n"
        "assert 'numba' not in sys.modules, 'it slows every start'\n"
        "cli.app(['call', 'PRICE', 'in.csv'], standalone_mode=False)\n"
        "assert not {'dask', 'distributed', 'cloudpickle'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True, capture_output=True)


def test_views_keep_their_layout_and_kernels_travel_by_name():
    block = np.arange(60.0).reshape(3, 4, 5)
    for view in (block[:, 1], block[::-1, :, ::2], block.swapaxes(0, 1), np.broadcast_to(block[0, 0], (7, 5))):
        copy = pickle.loads(pickling.dumps(view))
        assert copy.strides == view.strides and (copy == view).all()
    assert all(len(pickling.dumps(each)) < 200 for each in (kernel.evolve, sabr_kernel.evolve))
