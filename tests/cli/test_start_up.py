import subprocess
import sys

import pytest
import typer

from gsd.cli.main import build_app


def test_the_quick_help_says_what_the_commands_say():
    quick, whole = (
        {name: " ".join(command.help.split()) for name, command in typer.main.get_command(app).commands.items()}
        for app in (build_app("--help"), build_app())
    )
    assert quick == whole


@pytest.mark.parametrize(("word", "unneeded"), [("--help", "pydantic"), ("status", "numpy"), ("send", "numpy")])
def test_everyday_commands_load_only_what_they_need(word, unneeded):
    probe = f"import sys, gsd.cli.main as m; m.build_app({word!r}); sys.exit({unneeded!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", probe]).returncode == 0
