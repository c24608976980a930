"""The downloader, against a mock of HMD's site on the loopback interface."""

import logging
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs

import pytest

import mortlib as ml
from mortlib.data import credentials, download, fetch

EMAIL, PASSWORD = "reader@example.org", "correct-horse"
FORM = """<html><form><input name="q"><input name="__RequestVerificationToken" value="no"></form>
<form><input name="Email"><input name="Password" type="password">
<input type="hidden" name="ReturnUrl" value="/Home?a=1&amp;b=2"><input type="hidden" name="Empty">
<input type="checkbox" name="RememberMe" value="true">
<input type="hidden" value="t0k" name="__RequestVerificationToken"></form></html>"""


class MockSite(BaseHTTPRequestHandler):
    def do_GET(self):
        item = Path(self.path).stem
        self.server.requests.append(item)
        if faults := self.server.faults.get(item):
            faults.pop(0)(self)
        elif item in ("Login", ""):
            self.answer(FORM if item else "<html>Welcome</html>")
        elif self.headers.get("Cookie") != "session=open":
            self.answer("", 302, {"Location": "/Account/Login"})
        elif self.path == f"/File/GetDocument/hmd.v6/UTO/STATS/{item}.txt":
            self.answer(self.server.files[item])
        else:
            self.answer("", 404)

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode(), True)
        if form == {
            "Email": [EMAIL],
            "Password": [PASSWORD],
            "ReturnUrl": ["/Home?a=1&b=2"],
            "Empty": [""],
            "__RequestVerificationToken": ["t0k"],
        }:
            self.answer("", 302, {"Location": "/", "Set-Cookie": "session=open; Path=/"})
        else:
            self.answer(self.server.after_a_wrong_password)

    def answer(self, text, status=200, headers=None):
        self.send_response(status)
        for name, value in ({"Content-Length": str(len(text))} | (headers or {})).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def site(hmd_files, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "_PAUSES", (0, 0, 0))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), MockSite) as server:
        server.files, server.faults, server.requests = hmd_files(), {}, []
        server.after_a_wrong_password = FORM
        server.fetch = lambda codes="UTO", password=PASSWORD, folder=tmp_path: fetch(
            codes,
            email=EMAIL,
            password=password,
            folder=folder,
            base_url=f"http://127.0.0.1:{server.server_port}",
        )
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_load_finds_what_fetch_put_in_the_cache(site, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path)
    monkeypatch.delenv("MORTLIB_HMD", raising=False)
    caplog.set_level(logging.DEBUG)
    assert site.fetch(["uto"], folder=None) == [tmp_path / "hmd/UTO"]
    assert ml.load("UTO", "male").deaths.loc[9, 2000] == 40
    assert PASSWORD not in caplog.text + str(snapshot(tmp_path))


def test_a_new_release_replaces_the_old_and_keeps_other_files(site, hmd_files, write, tmp_path):
    site.fetch()
    mine = write("UTO/STATS/Births.txt", "mine")
    site.files = hmd_files(years=range(2000, 2005))
    site.fetch()
    assert (ml.load("UTO", hmd=tmp_path).years[-1], mine.read_text()) == (2004, "mine")


@pytest.mark.parametrize("page", [FORM, "<html>Welcome</html>"])
def test_a_wrong_password_answered_with_200(site, page):
    site.after_a_wrong_password = page
    with pytest.raises(ml.DataError, match="did not accept") as refusal:
        site.fetch(password="wrong-horse")
    assert "horse" not in str(refusal.value)


def test_a_changed_site_is_not_blamed_on_the_password(site):
    site.faults["Login"] = [lambda handler: handler.answer("<html>Our new look</html>")]
    with pytest.raises(ml.DataError, match="something unexpected"):
        site.fetch()


def test_passing_faults_are_retried(site, monkeypatch):
    monkeypatch.setattr(download, "_SILENCE_SECONDS", 1.0)
    site.faults["Mx_1x1"] = [
        lambda handler: handler.answer("", 503),
        lambda handler: handler.answer("cut", headers={"Content-Length": "99"}),
        lambda handler: handler.rfile.read(1),  # silent until the client gives up
    ]
    site.fetch()
    assert site.requests.count("Mx_1x1") == 4


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda handler: handler.answer("", 500), "4 tries .status 500"),
        (lambda handler: handler.answer("<html>Maintenance</html>"), "something unexpected"),
        (lambda handler: handler.answer("Try later"), "nothing was replaced"),
        (
            lambda handler: handler.answer(
                handler.server.files["Mx_1x1"].split("  2002      50")[0]
            ),
            "middle of a year",
        ),
        (
            lambda handler: handler.answer("", headers={"Content-Length": str(10**9)}),
            "over the limit",
        ),
        (lambda handler: handler.answer("", 302, {"Location": handler.path}), "in a circle"),
        # The same mock under another name counts as another site.
        (
            lambda handler: handler.answer(
                "", 307, {"Location": f"http://localhost:{handler.server.server_port}/"}
            ),
            "another site",
        ),
    ],
)
def test_a_failed_download_leaves_the_old_copy_whole(site, hmd_files, tmp_path, fault, message):
    site.fetch()
    before = snapshot(tmp_path)
    site.files, site.faults["Mx_1x1"] = hmd_files(years=range(2000, 2005)), [fault] * 10
    with pytest.raises(ml.DataError, match=message):
        site.fetch()
    assert snapshot(tmp_path) == before


def test_bad_codes(site, tmp_path):
    with pytest.raises(ml.DataError, match="Give HMD's codes"):
        site.fetch("../UTO")
    assert site.requests == []
    with pytest.raises(ml.DataError, match="Check the code"):
        site.fetch("XYZ")
    assert snapshot(tmp_path) == {}


def test_credentials_come_from_the_environment_or_a_prompt(monkeypatch):
    monkeypatch.setenv("HMD_USERNAME", EMAIL)
    monkeypatch.delenv("HMD_PASSWORD", raising=False)
    monkeypatch.setattr("sys.stdin.isatty", lambda: False)
    with pytest.raises(ml.DataError, match="HMD_PASSWORD"):
        credentials()
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("getpass.getpass", lambda prompt: "typed")
    assert credentials() == (EMAIL, "typed")
    monkeypatch.setenv("HMD_PASSWORD", PASSWORD)
    assert credentials() == (EMAIL, PASSWORD)
