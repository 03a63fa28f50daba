import os
import tomllib

import pytest

from gsd.config.editing import editing
from gsd.errors import InputError

NEW = {"name": 'A "quoted"\\ name', "downlink_mhz": 435.0}
TEXT = """# Mine
[station]
locator = "EM97"  # home

[[satellite]]
name = "ONE"
downlink_mhz = 145.9

[satellite.link]
power_w = 2

# About the radio
[radio]
driver = "fixed"

[[ satellite ]]  # the second
name = "TWO"
downlink_mhz = 145.8
"""
INLINE = 'satellite = [{ name = "ONE", downlink_mhz = 145.9 }]\n[station]\nlocator = "EM97"\n'


@pytest.mark.parametrize("text", [TEXT, TEXT.replace("\n", "\r\n"), INLINE], ids=["tables", "crlf", "inline"])
def test_removing_undoes_adding_and_the_file_keeps_its_link_and_mode(tmp_path, text):
    (real := tmp_path / "real.toml").write_bytes(text.encode())
    real.chmod(0o640)
    (path := tmp_path / "gsd.toml").symlink_to(real)
    with editing(path) as draft:
        draft.add(NEW)
    assert tomllib.loads(real.read_text())["satellite"][-1] == NEW
    with editing(path) as draft:
        draft.remove(len(draft.config.satellite) - 1)
    assert real.read_bytes() == text.encode() and path.is_symlink() and real.stat().st_mode & 0o777 == 0o640


def test_an_entry_goes_with_its_tables_and_leaves_the_comments_of_the_next(tmp_path):
    (path := tmp_path / "gsd.toml").write_text(TEXT)
    with editing(path) as draft:
        draft.remove(0)
    assert path.read_text() == TEXT[: TEXT.index("[[satellite]]")] + TEXT[TEXT.index("# About") :]


def test_a_bad_change_or_a_full_disk_leaves_the_file_as_it_was(tmp_path, monkeypatch):
    (path := tmp_path / "gsd.toml").write_text(TEXT)
    with pytest.raises(InputError, match="left as it was"), editing(path) as draft:
        draft.add({"name": "no downlink"})

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"), editing(path) as draft:
        draft.add(NEW)
    assert path.read_text() == TEXT and list(tmp_path.iterdir()) == [path]
