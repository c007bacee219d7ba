"""Who may reach the workbench, tried from this machine on a server of the test's own."""

import re
import signal
import socket
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from workbench_runs import serving

pytestmark = pytest.mark.xdist_group("workbench")
SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "c2ltdWxhdGVkIG5vbmNlIQ==",
}


def ask(served, path, method="GET", **headers):
    with closing(HTTPConnection(urlsplit(served.address).netloc, timeout=60)) as connection:
        connection.request(method, path, headers=headers)
        reply = connection.getresponse()
        return reply.status, reply.headers, reply.read().decode(errors="replace")


@pytest.fixture
def cookie(served):
    status, headers, _ = ask(served, f"/?token={served.token}")
    assert status == 200
    assert "HttpOnly" in headers["set-cookie"]
    assert "SameSite=Strict" in headers["set-cookie"]
    return headers["set-cookie"].partition(";")[0]


def test_nothing_is_served_without_the_token(served, cookie):
    page = ask(served, "/", Cookie=cookie)[2]
    script = re.search(r'src="(/_nicegui/[^"]+)"', page).group(1)
    polling = SOCKET.replace("websocket", "polling")
    for path in ("/", "/review", "/earthquake/1999-izmit", script, polling):
        assert ask(served, path, Cookie=cookie)[0] == 200, path
        for headers in ({}, {"Cookie": cookie[:-1]}, {"Cookie": cookie + "é"}):
            status, answer, words = ask(served, path, **headers)
            assert (status, answer["set-cookie"]) == (403, None), path
            assert served.token not in words
    for query in ("", served.token[:-1], "%C3%A9"):
        assert ask(served, f"/?token={query}")[0] == 403
    assert ask(served, "/reports/any/index.html")[0] == 403
    assert ask(served, "/_nicegui/client/any/upload/1", "POST")[0] == 403


def test_another_host_or_origin_is_refused_even_with_the_token(served, cookie):
    port, path = urlsplit(served.address).port, f"/?token={served.token}"
    assert ask(served, path, Host=f"localhost:{port}")[0] == 200
    assert ask(served, path, Origin=served.origin)[0] == 200
    for host in (f"elsewhere.invalid:{port}", f"127.0.0.1.elsewhere.invalid:{port}", "127.0.0.1"):
        assert ask(served, path, Host=host)[0] == 403
    for origin in ("http://elsewhere.invalid", f"http://127.0.0.1:{port + 1}", "null"):
        assert ask(served, path, Origin=origin)[0] == 403
        assert ask(served, "/any", "POST", Cookie=cookie, Origin=origin)[0] == 403
    assert ask(served, "/", Cookie=cookie, **{"Sec-Fetch-Site": "same-site"})[0] == 403


def test_the_socket_is_guarded_alike(served, cookie):
    ours = {"Cookie": cookie, "Origin": served.origin}
    assert ask(served, SOCKET, **UPGRADE, **ours)[0] == 101
    others = ({"Cookie": ""}, {"Origin": "http://elsewhere.invalid"}, {"Host": "elsewhere.invalid"})
    for other in others:
        assert ask(served, SOCKET, **UPGRADE, **(ours | other))[0] == 403


def test_an_upload_over_the_limit_is_refused_before_it_is_sent(served, cookie):
    path = "/_nicegui/client/any/upload/1"
    assert ask(served, path, "POST", Cookie=cookie, **{"Content-Length": "2000000001"})[0] == 413
    assert ask(served, path, "POST", Cookie=cookie, **{"Transfer-Encoding": "chunked"})[0] == 411


def test_no_other_file_is_served_beside_the_reports(served, cookie):
    outside = (served.folder / "serve.log").as_posix()
    for path in ("/reports/", f"/reports/../../..{outside}", f"/reports/%2F{outside}"):
        assert ask(served, path, Cookie=cookie)[0] == 404


@pytest.mark.skipif(sys.platform != "linux", reason="reads the table of sockets of Linux")
def test_it_listens_on_loopback_only(served):
    port = f":{urlsplit(served.address).port:04X}"
    tables = (path.read_text() for path in Path("/proc/net").glob("tcp*"))
    rows = [line.split() for table in tables for line in table.splitlines()[1:]]
    listening = [row[1] for row in rows if row[3] == "0A" and row[1].endswith(port)]
    assert listening == [f"0100007F{port}"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_start_makes_the_catalog_has_its_own_token_and_leaves_nothing(
    running, tmp_path, monkeypatch, stop
):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    with serving(tmp_path) as second:
        assert ask(second, f"/?token={running.token}")[0] == 403
        assert ask(second, f"/?token={second.token}")[0] == 200
        second.process.send_signal(stop)
        assert second.process.wait(60) == 0
    assert "Traceback" not in second.log
    left = {path.name for path in tmp_path.rglob("*")}
    assert left == {"rupturedb.sqlite", "serve.log", "scratch"}


def test_a_bad_start_says_why_and_makes_no_catalog(cli, monkeypatch):
    assert "missing.toml" in cli("serve", "missing.toml", "--no-browser").err
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("serve", "--port", taken.getsockname()[1], "--no-browser")
    assert (outcome.code, "Cannot listen on port" in outcome.err) == (2, True)
    monkeypatch.setitem(sys.modules, "nicegui", None)
    outcome = cli("serve", "--no-browser")
    assert (outcome.code, len(outcome.err.splitlines())) == (2, 1)
    assert "pip install '.[workbench]'" in outcome.err
    assert list(Path().iterdir()) == []
