import os
import pty
import re
import signal
import subprocess
import sys
import urllib.request

import numpy as np
import psutil
import pytest

from sdrkit.report.live import view as live
from tests.campaigns import MARKUP, heard, record
from tests.cluster import wait_until
from tests.watching import Watched


def server_of(url, parent=None):
    """Return the process that serves a page, and every address that it listens on."""
    for child in psutil.Process(parent).children():
        listening = [each.laddr for each in child.net_connections() if each.status == "LISTEN"]
        if any(url.endswith(f":{address.port}/") for address in listening):
            return child, listening
    return None


def test_the_page_follows_the_receiver_and_takes_all_it_needs_from_loopback(tab, monkeypatch):
    monkeypatch.setenv("BOKEH_RESOURCES", "cdn")
    with live.LiveView(MARKUP) as view:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(view.url) as reply:
            assert "://" not in " ".join(re.findall(r'src="([^"]*)"', reply.read().decode()))
        assert [address.ip for address in server_of(view.url)[1]] == ["127.0.0.1"]
        tab.page.goto(view.url)
        assert view.wait_for_browser(120)

        watched = Watched(view.monitor)
        watched.reception.warnings.append(f"About {MARKUP}")
        watched.push(heard(degrees=10))
        tab.page.locator("dd:text-is('2')").wait_for()
        frames = watched.push(heard(frames=1, degrees=45), lost=1000)
        # The slow plots catch up although no later picture comes.
        wait_until(lambda: "dropped block" in tab.columns("events")["kind"])
        view.finish()
        tab.wait_for_state("Finished")

    assert (tab.fact("Frames"), tab.fact("Dropped blocks"), tab.fact("BER")) == ("3", "1", "0")
    assert tab.columns("course")["evm0"][-1] == pytest.approx(frames[0].evm_db[0], abs=1e-4)
    assert tab.fact("EVM (dB)") == "{:.1f}, {:.1f}".format(*frames[0].evm_db)
    assert sum(tab.columns("symbols")["stream1"][0]) > 100
    angles = tab.columns("angles")
    assert angles["azimuth"][np.argmax(angles["share"])] == pytest.approx(45, abs=3)
    assert len(tab.columns("chains")["power"]) == 6
    assert tab.columns("events")["kind"][0] == "Q: first frame"
    assert tab.columns("events")["kind"][-1] == "dropped block"
    assert tab.page.locator(".bk-Figure").count() == 8

    assert tab.page.title() == f"sdrkit: {MARKUP}" and MARKUP in tab.page.inner_text("h1")
    assert tab.page.inner_text("p") == f"About {MARKUP}"
    assert tab.page.locator("img, mjx-container").count() == 0
    assert tab.errors == []
    assert {request.split("/")[2] for request in tab.requests} == {view.url.split("/")[2]}


def test_a_frozen_or_dead_server_never_holds_the_receiver_up(monkeypatch):
    monkeypatch.setattr(live, "_UPDATE_SECONDS", 0.001)
    samples = heard(frames=1)
    with live.LiveView("frozen") as view, live.LiveView("beside it") as other:
        assert view.url != other.url
        wait_until(lambda: server_of(view.url))
        server = server_of(view.url)[0]
        server.suspend()
        watched = Watched(view.monitor)
        # Far more than the pipe holds.
        assert sum(len(watched.push(samples)) for _ in range(30)) == 30
        server.kill()
        wait_until(lambda: not view.is_serving)
        assert len(watched.push(samples)) == 1


def test_a_browser_that_stops_drawing_is_sent_nothing_until_it_catches_up(tab):
    with live.LiveView("slow") as view:
        tab.page.add_init_script(
            """const draw = requestAnimationFrame; window.held = null;
            window.requestAnimationFrame = step => held ? held.push(step) : draw(step)"""
        )
        tab.page.goto(view.url)
        watched, samples = Watched(view.monitor), heard(frames=1)
        watched.push(samples)
        tab.wait_for_state("Receiving")
        tab.page.evaluate("held = []")
        count = "Bokeh.documents[0].get_model_by_name('heading').tags[0]"
        before = tab.page.evaluate(count)
        for _ in range(8):
            watched.push(samples)
            tab.page.wait_for_timeout(120)
        assert tab.page.evaluate(count) <= before + 2
        tab.page.evaluate(
            "{ const steps = held; held = null; steps.forEach(requestAnimationFrame) }"
        )
        tab.page.locator("dd:text-is('9')").wait_for()


def test_in_a_terminal_the_page_stays_up_after_the_run_until_ctrl_c(tab):
    ours, theirs = pty.openpty()
    without_desktop = {k: v for k, v in os.environ.items() if "DISPLAY" not in k}
    command = [sys.executable, "-m", "sdrkit", "run", "--live", "--frames", "2"]
    terminal = {"stdin": theirs, "stdout": theirs, "stderr": theirs}
    process = subprocess.Popen(
        command, env=without_desktop | {"BROWSER": "true"}, start_new_session=True, **terminal
    )
    os.close(theirs)
    try:
        printed = ""
        while "until Ctrl-C" not in printed:
            printed += os.read(ours, 4096).decode(errors="replace")
        assert "EVM against sent symbols" in printed
        url = re.search(r"Live view: (\S+)", printed)[1]
        tab.page.goto(url)
        tab.wait_for_state("Finished")
        assert (tab.fact("Frames"), tab.fact("Dropped blocks")) == ("2", "0")
        server = server_of(url, process.pid)[0]
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(120) == 0
        assert not server.is_running()
    finally:
        process.kill()
        os.close(ours)


def test_in_a_script_a_live_replay_ends_by_itself_with_the_same_result(cli, monkeypatch):
    monkeypatch.setattr("sdrkit.cli.live._BROWSER_SECONDS", 0)
    watched = cli("replay", record("rec"), "--live", "--json")
    assert watched.json == cli("replay", "rec", "--json").json
    assert re.fullmatch(r"Live view: http://127\.0\.0\.1:\d+/\n", watched.err)


def test_a_wrong_option_is_refused_before_any_page_is_served(cli):
    refused = cli("replay", record("rec"), "--live", "--waveform", "renwe")
    assert refused.status == 2 and "Live view" not in refused.err


def test_without_bokeh_the_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "bokeh", None)
    refused = cli("replay", record("rec"), "--live")
    assert refused.status == 2 and "live extra" in refused.err
