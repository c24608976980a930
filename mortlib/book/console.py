"""What the commands say on the terminal."""

import os
import re
import sys
from collections.abc import Callable

from tqdm import tqdm

from mortlib._core.errors import MortlibError

OK, FAILED, BAD_REQUEST, INTERRUPTED = 0, 1, 2, 130


def tell(text: str, *, error: bool = False) -> None:
    """Print above any progress bar, without the control characters that a name may hold."""
    stream = sys.stderr if error else sys.stdout
    text = re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)
    # A Windows code page lacks most letters.
    encoding = getattr(stream, "encoding", None) or "utf-8"
    tqdm.write(text.encode(encoding, "replace").decode(encoding), file=stream)
    stream.flush()


def exit_status(command: Callable[[], bool]) -> int:
    """Run ``command``, turning the errors that a user can mend into a message."""
    try:
        return OK if command() else FAILED
    except MortlibError as error:
        tell(f"mortlib: {error}", error=True)
        return BAD_REQUEST
    except BrokenPipeError:
        # A reader such as `head` has had enough; the flush at exit must not complain again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return OK
    except OSError as error:
        tell(f"mortlib: {error}", error=True)
        return FAILED
    except KeyboardInterrupt:
        tell("mortlib: interrupted. What had finished is kept for the next time.", error=True)
        return INTERRUPTED
