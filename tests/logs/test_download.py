"""The downloader, against a server on the loopback interface."""

import hashlib
import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from sack import SackError
from sack.logs.download import download, read_manifest

ROOT = Path(__file__).parents[2]
BODY = b"some recorded bytes" * 100
COMMIT = "a" * 40


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")


@pytest.fixture
def server():
    requests, finished = [], threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            name = self.path.rsplit("/", 1)[-1]
            if name == "stalls":
                finished.wait(10)
            elif name in ("404", "500"):
                self.send_error(int(name))
            elif name != "hangs_up":
                body = {"altered": BODY[::-1], "cut": BODY[:50], "long": BODY * 100}.get(name, BODY)
                self.send_response(200)
                self.send_header("Content-Length", str(max(len(body), len(BODY))))
                self.end_headers()
                self.wfile.write(body)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{httpd.server_port}", requests
        finished.set()
        httpd.shutdown()


def manifest(folder, *names, version=1, **changes):
    common = {"repository": "lab/robot", "commit": COMMIT, "licence": "MIT", "credit": "The lab", "bytes": len(BODY)}
    digest = hashlib.sha256(BODY).hexdigest()
    logs = [common | {"file": f"real/{name}", "path": f"bags/{name}", "sha256": digest} | changes for name in names]
    path = folder / "manifest.json"
    path.write_text(json.dumps({"version": version, "logs": logs}))
    return path


def test_a_file_is_fetched_once_and_again_if_it_is_damaged(tmp_path, server):
    url, requests = server
    arguments = manifest(tmp_path, "run 1.db3"), tmp_path / "out"
    (file,) = download(*arguments, base_url=url)
    download(*arguments, base_url=url)
    assert requests == [f"/lab/robot/{COMMIT}/bags/run%201.db3"]
    assert "The lab" in (tmp_path / "out/CREDITS.txt").read_text()
    file.write_bytes(b"damaged")
    download(*arguments, base_url=url)
    assert file.read_bytes() == BODY


@pytest.mark.parametrize("name", ["CREDITS.txt", None])
def test_a_users_file_is_not_replaced(tmp_path, server, name):
    listing = manifest(tmp_path, "run 1.db3")
    mine = tmp_path / "out" / (name or read_manifest(listing)[0].file)
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    with pytest.raises(SackError, match="was not downloaded"):
        download(listing, tmp_path / "out", base_url=server[0])
    assert mine.read_text() == "mine"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("404", "404"),
        ("500", "500"),
        ("altered", "checksum"),
        ("cut", "received 50"),
        ("long", "received more"),
        ("hangs_up", "closed connection"),
        ("stalls", "timed out"),
    ],
)
def test_a_failure_names_its_cause_leaves_nothing_and_spares_the_rest(tmp_path, server, name, cause):
    with pytest.raises(SackError, match=f"(?s)1 of 2 logs.*{name}: .*{cause}"):
        download(manifest(tmp_path, name, "good"), tmp_path, base_url=server[0], timeout=1 if name == "stalls" else 10)
    assert [file.name for file in (tmp_path / "real").iterdir()] == ["good"]


def test_a_server_that_is_down(tmp_path):
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(SackError, match=r"refused|timed out"):
            download(
                manifest(tmp_path, "a"), tmp_path, base_url=f"http://127.0.0.1:{silent.getsockname()[1]}", timeout=2
            )


@pytest.mark.parametrize("change", [{"file": "../outside"}, {"sha256": "abc"}, {"commit": "main"}, {"version": 2}])
def test_a_bad_manifest_is_refused_before_any_request(tmp_path, server, change):
    with pytest.raises(SackError, match=f"format 1: .*{next(iter(change))}"):
        download(manifest(tmp_path, "a", **change), tmp_path / "out", base_url=server[0])
    assert not server[1]


def test_format_1_stays_readable():
    (log,) = read_manifest(ROOT / "tests/fixtures/manifest_v1.json")
    assert (log.file, log.bytes) == ("real/run/run_0.db3", len(BODY))


def test_the_projects_manifest_describes_the_public_logs(public_logs):
    logs = read_manifest(ROOT / "data/manifest.json")
    assert len(logs) == 6
    for log in logs:
        data = (public_logs / log.file).read_bytes()
        assert (len(data), hashlib.sha256(data).hexdigest()) == (log.bytes, log.sha256)
