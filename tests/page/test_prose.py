import warnings

import numpy as np
import pytest

from mortlib import MortlibWarning, page
from mortlib._core.advice import advised


@pytest.fixture
def said(monkeypatch):
    texts = []
    monkeypatch.setattr(page, "display", lambda data, raw: texts.append(data["text/markdown"]))
    return texts


def test_a_sentence_is_shown_only_if_its_condition_holds(said):
    page.paragraph("One. ", np.False_, [], 0, f"It {page.moved(-0.031)}.")
    page.paragraph(False, "")
    page.say("Two.", None, "Three.")
    assert said == ["One. It fell by 3.1%.", "Two.\n\nThree."]


def test_a_warning_becomes_one_paragraph_unless_the_page_tells_of_it(said):
    others = []
    with warnings.catch_warnings(action="always"):
        warnings.showwarning = lambda message, *_: others.append(str(message))
        page.word_warnings("grad.ated")
        for text in ("Fit <b> 1 failed.", "These are graduated.", "Fit <b> 2.5 failed."):
            warnings.warn(text, MortlibWarning, stacklevel=1)
        warnings.warn("Not ours.", UserWarning, stacklevel=1)
    assert said == ["**Caution.** Fit &#60;b&#62; 1 failed."]
    assert others == ["Not ours."]
    assert (page.was_cautioned("1 failed."), page.was_cautioned("graduated")) == (True, False)


def test_a_warning_advises_only_the_chapters_own_parameters(said):
    with warnings.catch_warnings(action="always"):
        page.word_warnings(options=["sex"])
        warnings.warn(advised("Odd.", "give peers=", "give sex="), MortlibWarning, stacklevel=1)
    assert said == ["**Caution.** Odd. What helps&#58; give sex=."]
