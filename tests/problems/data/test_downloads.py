"""Named sets, from a mirror on loopback that also fails, stalls and truncates."""

import gzip
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from sgbench import InputError
from sgbench_problems.data import download

PHISHING = b"1 68:1\n" + b"0 1:1\n" * 11054
"""A stand-in with the shape of the real file."""
UNMEASURED = {"serve without a length": PHISHING, "cut the last line": PHISHING[:-5]}
ADDRESS = "https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/binary/phishing"


class Mirror(BaseHTTPRequestHandler):
    """Answers as the server's script says, and repeats the last answer."""

    def do_GET(self):
        server = self.server
        server.requests.append(self.path)
        answer = server.script[min(len(server.requests), len(server.script)) - 1]
        if isinstance(answer, int):
            self.send_error(answer)
            return
        content = server.files.get(self.path, PHISHING)
        self.send_response(200)
        if answer not in ("truncate quietly", "other content", *UNMEASURED):
            self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        bodies = {"serve": content, "other content": b"<html>Sign in", **UNMEASURED}
        self.wfile.write(bodies.get(answer, content[:-600]))
        if answer == "stall":
            server.finished.wait()

    def log_message(self, *_):
        pass


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("SGBENCH_DATA", raising=False)
    return tmp_path / "cache" / "sgbench"


@pytest.fixture
def mirror(cache, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Mirror)
    server.script, server.requests, server.files, server.finished = ["serve"], [], {}, threading.Event()
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    monkeypatch.setenv("SGBENCH_MIRROR", f"http://127.0.0.1:{server.server_port}/sets/")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("SGBENCH_OFFLINE")
    monkeypatch.setattr(download, "PAUSE_SECONDS", 0)
    yield server
    server.finished.set()
    server.shutdown()
    server.server_close()


def test_a_set_is_downloaded_once(source, mirror, cache):
    assert source("phishing").availability() == "to download"
    assert source("phishing").load().dimension == 68
    assert source("phishing").files() == list(cache.iterdir()) == [cache / "phishing"]
    assert source("phishing").availability() == "in the cache"
    assert mirror.requests == ["/sets/phishing"]


FAULTS = {
    503: "HTTP 503",
    "truncate": "cut off after 65,731 of 66,331 bytes",
    "truncate quietly": "has the shape 10955 × 68, but phishing has 11055 × 68",
    "cut the last line": "cut off within its last line",
    "stall": "no data for 0.3 s",
    "other content": "the download is a web page",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_is_retried(source, mirror, monkeypatch, fault):
    if fault == "stall":
        monkeypatch.setattr(download, "STALL_SECONDS", 0.3)
    mirror.script = [fault, "serve"]
    assert source("phishing").files()[0].read_bytes() == PHISHING


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_is_named_and_leaves_nothing_in_the_cache(source, mirror, cache, monkeypatch, fault):
    if fault == "stall":
        monkeypatch.setattr(download, "STALL_SECONDS", 0.3)
    mirror.script = [fault]
    with pytest.raises(InputError) as caught:
        source("phishing").files()
    assert FAULTS[fault] in str(caught.value)
    assert str(caught.value).endswith(f"Get {ADDRESS} and put it in {cache}")
    assert len(mirror.requests) == 3
    assert not list(cache.glob("*"))


def test_a_whole_file_needs_no_content_length(source, mirror):
    mirror.script = ["serve without a length"]
    assert source("phishing").files()[0].read_bytes() == PHISHING


def test_a_file_that_is_not_there_is_not_asked_for_again(source, mirror):
    mirror.script = [404]
    with pytest.raises(InputError, match="HTTP 404"):
        source("phishing").files()
    assert len(mirror.requests) == 1


def test_a_wrong_digest_is_refused(source, mirror, cache):
    with pytest.raises(InputError, match="is not the published file: its md5"):
        source("mnist_test").files()
    assert not list(cache.glob("*"))


def test_the_real_files_pass_their_checks(source, data_dir, mirror):
    mirror.files = {f"/sets/{path.name}": path.read_bytes() for path in data_dir.iterdir() if path.is_file()}
    mirror.files["/sets/mushrooms"] = mirror.files["/sets/mushrooms"].replace(b"\r\n", b"\n")
    assert [len(source(name).read().labels) for name in ("cina0", "mushrooms", "mnist_test")] == [
        16033,
        8124,
        10000,
    ]


def test_mushrooms_is_checked_by_its_numbers(source, mirror):
    mirror.files = {"/sets/mushrooms": b"1 112:1\n" * 8124}
    with pytest.raises(InputError, match="the shape of Mushrooms, but other numbers"):
        source("mushrooms").files()


def test_the_data_folder_comes_first_and_may_hold_an_unpacked_copy(source, mirror, tmp_path, monkeypatch):
    monkeypatch.setenv("SGBENCH_DATA", str(tmp_path))
    (tmp_path / "ijcnn1").write_bytes(b"1 22:1\n-1 1:1\n" * 24995)
    assert source("ijcnn1").availability() == "in $SGBENCH_DATA"
    assert source("ijcnn1").load().dimension == 22
    assert mirror.requests == []


def test_a_wrong_file_under_a_sets_name_is_refused(source, cache):
    cache.mkdir(parents=True)
    (cache / "a9a").write_bytes(gzip.compress(PHISHING))
    with pytest.raises(InputError, match=r"but a9a has 32561 × 123\. Replace the file"):
        source("a9a").load()


def test_offline_the_message_gives_the_address_and_the_folder(cli, mirror, cache):
    result = cli("data", "phishing", env={"SGBENCH_OFFLINE": "1"})
    assert (result.returncode, mirror.requests) == (2, [])
    assert f"Get {ADDRESS} and put it in {cache}" in result.stderr


def test_with_no_network_the_message_gives_the_address_and_the_folder(source, mirror, cache, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("SGBENCH_MIRROR", f"http://127.0.0.1:{closed.getsockname()[1]}")
        with pytest.raises(InputError, match="refused") as caught:
            source("phishing").files()
    assert str(caught.value).endswith(f"Get {ADDRESS} and put it in {cache}")


def test_two_commands_can_download_at_once_and_show_progress(cli, mirror, cache):
    with ThreadPoolExecutor() as pool:
        results = list(
            pool.map(lambda _: cli("data", "phishing", env={"FORCE_COLOR": "1", "TERM": "xterm"}), "ab")
        )
    assert [result.returncode for result in results] == [0, 0]
    assert any("66.3/66.3 kB" in result.stderr for result in results)
    assert list(cache.iterdir()) == [cache / "phishing"]
