"""Start an installed workbench, and ask it for each page with and without the token."""

import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

PAGES = ("/", "/earthquake/1999-izmit", "/import", "/review", "/relations", "/hazard")


def get(host: str, path: str) -> tuple[int, bytes]:
    with closing(HTTPConnection(host, timeout=120)) as connection:
        connection.request("GET", path)
        reply = connection.getresponse()
        return reply.status, reply.read()


command = [Path(sys.executable).with_name("rupturedb"), "serve", "--no-browser"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
    try:
        assert server.stdout
        address = urlsplit(server.stdout.readline().strip())
        for page in PAGES:
            status, body = get(address.netloc, f"{page}?{address.query}")
            # The second is a rule of our style sheet, which the wheel must hold.
            assert status == 200 and b".brand" in body, (page, status)
            assert get(address.netloc, page)[0] == 403, page
    finally:
        server.terminate()
