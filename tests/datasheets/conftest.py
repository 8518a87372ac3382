import json
import sys
from typing import NamedTuple

import pytest

from gmdaq.cli import main
from tests.metrology.annexes import B_JOB


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def result(self):
        assert self.status in (0, 1), self.err
        return json.loads(self.out)


@pytest.fixture
def calc(tmp_path, monkeypatch, capsys):
    """Runs `gmdaq calc` on files that are given as paths, text or bytes."""

    def saved(name, content):
        if not isinstance(content, str | bytes):
            return str(content)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def run(sheet, job=B_JOB, flags=("--json",)):
        monkeypatch.chdir(tmp_path)
        arguments = ["gmdaq", "calc", "--job", saved("job.toml", job), saved("sheet", sheet), *flags]
        monkeypatch.setattr(sys, "argv", arguments)
        with pytest.raises(SystemExit) as ended:
            main()
        return Ran(ended.value.code, *capsys.readouterr())

    return run
