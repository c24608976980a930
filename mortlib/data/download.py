"""Download a population's files from the Human Mortality Database with the user's account."""

import getpass
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import urljoin, urlsplit

import requests

from mortlib._core.errors import DataError
from mortlib.data.hmd import CODE, LIFE_TABLES, cache_folder, read_file, sort_files
from mortlib.data.reading.sources.files import File, check_size, files_in
from mortlib.data.reading.sources.options import Options

HMD_URL = "https://www.mortality.org"

#: The populations that the replicated papers use.
PAPER_CODES = (
    "CHE",
    "DNK",
    "ESP",
    "FIN",
    "FRATNP",
    "GBRTENW",
    "GBR_NP",
    "ITA",
    "JPN",
    "NLD",
    "RUS",
    "SWE",
    "USA",
)

_ITEMS = (
    "Deaths_1x1",
    "Exposures_1x1",
    "Mx_1x1",
    "Population",
    *(f"{table}_1x1" for table in LIFE_TABLES.values()),
)
_LOGIN = "/Account/Login"
_TOKEN = "__RequestVerificationToken"
_SILENCE_SECONDS = 30.0
_FILE_SECONDS = 300.0
_PAUSES = (1.0, 3.0, 9.0)
_BY_HAND = "The site may have changed. Download the files by hand and point MORTLIB_HMD to them."
_REFUSED = (
    "HMD did not accept the e-mail address and password. Check them by logging in at mortality.org."
)


def credentials() -> tuple[str, str]:
    """The e-mail address and password from HMD_USERNAME and HMD_PASSWORD, or from a prompt."""
    email, password = os.environ.get("HMD_USERNAME"), os.environ.get("HMD_PASSWORD")
    if not (email and password) and not (sys.stdin and sys.stdin.isatty()):
        raise DataError(
            "Downloading needs your HMD account (free at mortality.org). Set HMD_USERNAME and "
            "HMD_PASSWORD, or run the command in a terminal to be asked for them."
        )
    return email or input("HMD e-mail address: "), password or getpass.getpass("HMD password: ")


def fetch(
    codes: str | Iterable[str],
    *,
    email: str,
    password: str,
    folder: str | os.PathLike[str] | None = None,
    base_url: str = HMD_URL,
    progress: Callable[[str], object] | None = None,
) -> list[Path]:
    """Download the 1x1 files of each population into ``folder/CODE``, and return those folders.

    ``folder`` is by default the cache in which :func:`~mortlib.data.load` looks. A population's
    old files are replaced only once all its new ones have arrived and can be read. ``progress``
    is called with each code before its download. The account is sent to HMD and kept nowhere.
    """
    wanted = list(
        dict.fromkeys(str(code).upper() for code in ([codes] if isinstance(codes, str) else codes))
    )
    if not wanted or not all(map(CODE.fullmatch, wanted)):
        raise DataError(
            f"Give HMD's codes for the populations, such as ITA or GBRTENW, not {wanted}."
        )
    target = Path(folder).expanduser() if folder else cache_folder()
    with requests.Session() as session:
        site = _Site(session, base_url.rstrip("/"))
        site.log_in(email, password)
        for code in wanted:
            if progress:
                progress(code)
            try:
                _download(site, code, target)
            except OSError as error:
                raise DataError(f"{code} cannot be saved in {target} ({error}).") from None
    return [target / code for code in wanted]


def _download(site: "_Site", code: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    # Hidden, so that a reader never meets a half-finished download.
    with tempfile.TemporaryDirectory(prefix=f".{code}-", dir=folder) as scratch:
        new, old, place = Path(scratch, "new"), Path(scratch, "old"), folder / code / "STATS"
        new.mkdir()
        for item in _ITEMS:
            (new / f"{item}.txt").write_bytes(site.document(code, item))
        _check_download(new, code)
        place.parent.mkdir(exist_ok=True)
        if place.exists():
            others = [path for path in place.iterdir() if not (new / path.name).exists()]
            for path in others:
                (shutil.copytree if path.is_dir() else shutil.copy2)(path, new / path.name)
        # Whole folders are swapped, so that files of two releases never mix.
        try:
            if place.exists():
                place.rename(old)
            new.rename(place)
        finally:
            if old.exists() and not place.exists():
                old.rename(place)


def _check_download(folder: Path, code: str) -> None:
    try:
        for item in _ITEMS:
            for grid in read_file(File(folder / f"{item}.txt"), Options()):
                if grid.rows is None or not grid.rows[-1, -1]:
                    raise DataError(f"{item}.txt stops in the middle of a year.")
        for population in sort_files(files_in(folder)).values():
            population.load("total", Options())
    except DataError as error:
        cause = str(error).replace(f"{folder}{os.sep}", "")
        raise DataError(
            f"HMD answered something unexpected for {code}, so nothing was replaced: {cause}"
        ) from None


class _LoginPage(HTMLParser):
    """The fields that a browser would send with the form that asks for a password."""

    def __init__(self, content: bytes) -> None:
        super().__init__()
        self.forms: list[dict[str, str]] = [{}]
        self.feed(content.decode(errors="replace"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        field = dict(attrs)
        kind = (field.get("type") or "text").lower()
        unticked = kind in ("checkbox", "radio") and "checked" not in field
        if tag == "form":
            self.forms.append({})
        elif tag == "input" and (name := field.get("name")) and not unticked:
            self.forms[-1].setdefault(name, field.get("value") or "")

    @property
    def fields(self) -> dict[str, str]:
        return next((form for form in self.forms if "Password" in form), {})

    @property
    def asks_for_password(self) -> bool:
        return bool(self.fields)


class _Site:
    def __init__(self, session: requests.Session, base_url: str) -> None:
        self.session, self.base_url = session, base_url

    def log_in(self, email: str, password: str) -> None:
        status, content = self._request(_LOGIN)
        form = _LoginPage(content).fields
        if status != 200 or not form.get(_TOKEN):
            raise DataError(
                "HMD answered something unexpected in place of its login form (status "
                f"{status}). {_BY_HAND}"
            )
        status, content = self._request(_LOGIN, form | {"Email": email, "Password": password})
        if status == 401 or (status == 200 and _LoginPage(content).asks_for_password):
            raise DataError(_REFUSED)
        if status != 200:
            raise DataError(
                f"HMD answered something unexpected to the login (status {status}). {_BY_HAND}"
            )

    def document(self, code: str, item: str) -> bytes:
        status, content = self._request(f"/File/GetDocument/hmd.v6/{code}/STATS/{item}.txt")
        if status == 404:
            raise DataError(
                f"HMD has no {item}.txt for {code}. Check the code against HMD's list of countries."
            )
        is_page = bool(re.match(rb"(?:\xef\xbb\xbf)?\s*<", content))
        if status == 401 or (is_page and _LoginPage(content).asks_for_password):
            raise DataError(_REFUSED)
        if status != 200 or is_page:
            raise DataError(
                f"HMD answered something unexpected in place of {item}.txt for {code} (status "
                f"{status}). {_BY_HAND}"
            )
        return content

    def _request(self, path: str, form: dict[str, str] | None = None) -> tuple[int, bytes]:
        """Status and content, trying again after a broken connection or a busy server."""
        for pause in (*_PAUSES, None):
            try:
                status, content = self._follow(self.base_url + path, form)
                if status < 500 and status != 429:
                    return status, content
                failure = f"status {status}"
            except requests.RequestException as error:
                failure = type(error).__name__
            if pause is not None:
                time.sleep(pause)
        raise DataError(
            f"No usable answer from {self.base_url}{path} in {len(_PAUSES) + 1} tries ({failure}). "
            "Check the connection or try later; files already on disk are unchanged."
        )

    def _follow(self, url: str, form: dict[str, str] | None) -> tuple[int, bytes]:
        """Follow redirects on the same site only, so that the password goes nowhere else."""
        for _ in range(10):
            with self.session.request(
                "POST" if form else "GET",
                url,
                data=form,
                timeout=_SILENCE_SECONDS,
                stream=True,
                allow_redirects=False,
            ) as response:
                if not response.is_redirect:
                    return response.status_code, _content(response)
                url = urljoin(url, response.headers["Location"])
                form = form if response.status_code in (307, 308) else None
            if urlsplit(url)[:2] != urlsplit(self.base_url)[:2]:
                break
        raise DataError(
            "HMD answered something unexpected: a redirect to another site, or in a circle. "
            f"{_BY_HAND}"
        )


def _content(response: requests.Response) -> bytes:
    content, deadline = bytearray(), time.monotonic() + _FILE_SECONDS
    check_size(
        int(length) if (length := response.headers.get("Content-Length", "")).isdecimal() else 0,
        "HMD's answer",
    )
    for chunk in response.iter_content(16_384):
        content += chunk
        check_size(len(content), "HMD's answer")
        if time.monotonic() > deadline:
            raise requests.Timeout
    return bytes(content)
