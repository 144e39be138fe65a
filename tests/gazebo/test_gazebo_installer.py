"""The installer, on a mirror of three tiny packages that is served on loopback."""

import hashlib
import io
import json
import platform
import re
import tarfile
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from sack import SackError
from sack.gazebo import install, lock
from sack.plants import make_plant

NAMES = ("one", "two", "three")
REAL_LOCK = lock.LOCK


def package(name):
    index = {"name": name, "version": "1.0", "build": "0", "build_number": 0, "subdir": "linux-64", "depends": []}
    paths = {"paths_version": 1, "paths": [{"_path": f"share/{name}", "path_type": "hardlink"}]}
    files = {"info/index.json": json.dumps(index), "info/paths.json": json.dumps(paths), f"share/{name}": name}
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w:bz2") as tar:
        for path, text in files.items():
            member = tarfile.TarInfo(path)
            member.size = len(text)
            tar.addfile(member, io.BytesIO(text.encode()))
    return archive.getvalue()


class Mirror:
    def __init__(self, root):
        self.folder, self.fetched, self.before_answer = root / "linux-64", [], lambda path: None
        self.folder.mkdir(parents=True)
        self.lock = root / "tiny.lock"
        lines = ["name,version,build,subdir,suffix,size,sha256"]
        for name in NAMES:
            self.file(name).write_bytes(content := package(name))
            lines.append(f"{name},1.0,0,linux-64,.tar.bz2,{len(content)},{hashlib.sha256(content).hexdigest()}")
        self.lock.write_text("\n".join(lines) + "\n")

    def file(self, name):
        return self.folder / f"{name}-1.0-0.tar.bz2"


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    if reason := install.why_unsupported():
        pytest.skip(f"Gazebo cannot be installed here: {reason}")
    mirror = Mirror(tmp_path / "mirror")

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            mirror.before_answer(self.path)
            mirror.fetched.append(self.path.split("/")[-1].split("-")[0])
            super().do_GET()

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=mirror.folder.parent)) as server:
        threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.01}, daemon=True).start()
        monkeypatch.setenv(install.MIRROR, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("SACK_GAZEBO_DIR", str(tmp_path / "a folder"))
        monkeypatch.setattr(lock, "LOCK", mirror.lock)
        yield mirror
        server.shutdown()


def test_the_lock_has_checksums_and_no_address():
    packages = lock.locked_packages()
    assert all(re.fullmatch("[0-9a-f]{64}", each.sha256) and each.version and each.build for each in packages)
    assert "/" not in REAL_LOCK.read_text()
    assert {"gz-sim-python", "python"} <= {each.name for each in packages}


def test_it_says_the_size_first_and_installs_once(mirror, capsys):
    said = []
    mirror.before_answer = lambda path: said.append(capsys.readouterr().out)
    install.install()
    assert re.search(r"3 packages .* MB to download", "".join(said))
    assert lock.is_installed()
    assert [(lock.prefix() / "share" / name).read_text() for name in NAMES] == list(NAMES)
    install.install()
    assert sorted(mirror.fetched) == sorted(NAMES)


def test_it_resumes_without_fetching_again(mirror):
    def wait_for_the_others(path):
        for _ in range(500 * ("three" in path)):
            if all((lock.prefix() / "share" / name).exists() for name in ("one", "two")):
                break
            threading.Event().wait(0.01)

    mirror.before_answer = wait_for_the_others
    content = mirror.file("three").read_bytes()
    mirror.file("three").unlink()
    with pytest.raises(SackError, match="again to resume"):
        install.install()
    assert not lock.is_installed()
    mirror.file("three").write_bytes(content)
    mirror.before_answer, mirror.fetched[:] = lambda path: None, []
    install.install()
    assert mirror.fetched == ["three"]
    assert [(lock.prefix() / "share" / name).read_text() for name in NAMES] == list(NAMES)


def test_a_package_that_is_not_the_locked_one_is_refused(mirror):
    mirror.file("two").write_bytes(package("other"))
    with pytest.raises(SackError, match=r"cannot install Gazebo.*two"):
        install.install()
    assert not lock.is_installed()
    assert not (lock.prefix() / "share" / "other").exists()


@pytest.mark.parametrize(
    ("function", "answer", "reason"),
    [("machine", "aarch64", "on aarch64"), ("system", "Darwin", "this is Darwin"), ("libc_ver", ("", ""), "glibc")],
)
def test_another_platform_is_told_why(mirror, monkeypatch, function, answer, reason):
    monkeypatch.setattr(platform, function, lambda: answer)
    with pytest.raises(SackError, match=reason):
        install.install()
    assert not mirror.fetched
    assert not lock.folder().exists()


def test_a_folder_that_cannot_be_made_is_named(mirror, monkeypatch):
    monkeypatch.setenv("SACK_GAZEBO_DIR", str(mirror.lock))
    with pytest.raises(SackError, match="SACK_GAZEBO_DIR names another place"):
        install.install()


@pytest.mark.parametrize("name", ["turtlebot_gazebo", "fr3_gazebo"])
def test_without_gazebo_a_plant_is_built_and_its_first_step_says_how_to_install(name, monkeypatch, tmp_path):
    monkeypatch.setenv("SACK_GAZEBO_DIR", str(tmp_path))
    monkeypatch.setattr("sack.gazebo.session._spare", [])
    plant = make_plant(name)
    with pytest.raises(SackError, match="reproduce install_gazebo"):
        plant.step([0.0] * plant.nu)
