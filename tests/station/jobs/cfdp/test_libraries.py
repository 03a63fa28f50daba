import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize("trial", ["real_peers", "first_frames"])
def test_files_go_both_ways_with_both_libraries_as_the_satellite(trial, tmp_path):
    runs = {
        library: subprocess.Popen(
            [sys.executable, "-m", f"tests.station.jobs.cfdp.{trial}", tmp_path / library, library],
            cwd=Path(__file__).parents[4],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        for library in ("librecube", "cfdp-py")
    }
    outputs = {library: run.communicate()[0] for library, run in runs.items()}
    assert {library: output for library, output in outputs.items() if runs[library].returncode} == {}
