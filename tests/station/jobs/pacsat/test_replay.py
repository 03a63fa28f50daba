import contextlib
import hashlib
import json
from pathlib import Path

import pytest

from gsd.rehearsal import stage
from gsd.station.jobs.pacsat.replay import Replay
from gsd.store.database import Database
from gsd.store.mailbox import Mailbox

CAPTURES = ["falconsat3-2018-03.kss", "falconsat3-damaged.kss", "falconsat3-directory.kss"]


def assert_as_expected(summary, field_data, name):
    expected = json.loads((field_data / "captures/expected.json").read_text())[name]
    for count in ("headers", "file_blocks", "directory_blocks", "bad_crc"):
        assert summary[count] == expected[count], count
    assert {
        str(each["file_id"]): each["received_bytes"] for each in summary["files"] if not each["complete"]
    } == expected["partial_bytes"]
    digests = {
        str(each["file_id"]): hashlib.sha256(Path(each["path"]).read_bytes()).hexdigest()
        for each in summary["files"]
        if each["complete"]
    }
    assert digests == {key: each["body_sha256"] for key, each in expected["complete"].items()}


@pytest.mark.parametrize("name", CAPTURES)
def test_real_captures_give_what_another_decoder_found(gsd, field_data, name):
    output = gsd("replay", field_data / "captures" / name, "--state-dir", "state", "--format", "json")
    assert_as_expected(json.loads(output.stdout), field_data, name)


@pytest.mark.parametrize("name", CAPTURES)
def test_also_a_byte_at_a_time(tmp_path, field_data, name):
    data = (field_data / "captures" / name).read_bytes()
    with contextlib.closing(Database.open(tmp_path)) as database:
        replay = Replay(config := stage.station(), Mailbox(database, tmp_path, config.retention), 0)
        replay.feed(data[at : at + 1] for at in range(len(data)))
        assert_as_expected(replay.summary(), field_data, name)
