import json
import shlex

import pytest

from harmonic_env.cli import main


@pytest.fixture
def harmonic(project, capsys):
    """Run a command line, and return its output, its JSON or its error."""

    def call(line, status=0):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        out, err = capsys.readouterr()
        assert stop.value.code == status, err
        return err if status else json.loads(out) if "--json" in line else out

    return call
