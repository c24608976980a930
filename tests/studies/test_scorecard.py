import re

from mortlib.replication.record import read_shared
from mortlib.studies.scorecard import parts


def test_each_claim_links_to_its_own_reason(monkeypatch):
    shown = []
    monkeypatch.setattr(parts, "display", lambda data, raw: shown.append(data["text/html"]))
    parts.verdicts()
    parts.reasons()
    page = "".join(shown)
    links = dict(re.findall(r'href="#([^"]+)">([^<]+)</a>', page))
    rows = dict(
        re.findall(r'<tr id="([^"]+)"><td[^>]*><b>([^<]+)</b>', page.replace("&#x27;", "'"))
    )
    assert links == rows and len(links) == len(read_shared("claims"))
