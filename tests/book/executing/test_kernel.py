import json
import re

import pytest

from mortlib.book.executing.kernel import ExecutionError, execute


def test_the_kernel_is_this_python_alone_with_one_thread(notebook_of, tmp_path, monkeypatch):
    stale = tmp_path / "kernels/python3/kernel.json"
    stale.parent.mkdir(parents=True)
    stale.write_text(json.dumps({"argv": ["false"], "display_name": "old", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    monkeypatch.setenv("HMD_PASSWORD", "not for notebooks")
    code = "import os; print(os.environ['OPENBLAS_NUM_THREADS'], os.getenv('HMD_PASSWORD'))"
    executed = json.loads(execute(notebook_of(code), {}).notebook)
    assert executed["cells"][0]["outputs"][0]["text"] == ["1 None\n"]


def test_a_failing_cell_gives_its_cause_in_a_few_lines(notebook_of):
    with pytest.raises(ExecutionError) as caught:
        execute(notebook_of("import json", "x = 1\njson.loads('')"), {})
    kind, cell, frame = str(caught.value).splitlines()
    assert kind.startswith("JSONDecodeError: Expecting value")
    assert cell == "in cell 2: json.loads('')"
    assert re.match(r"at .*decoder\.py:\d+", frame)


def test_a_dead_kernel_is_a_failure_not_a_hang(notebook_of):
    with pytest.raises(ExecutionError, match="Kernel died"):
        execute(notebook_of("import os; os._exit(1)"), {})
