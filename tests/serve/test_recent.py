import pytest

from gsd.api.messages import Alerts, Event
from gsd.serve.recent import Recent
from gsd.times import to_datetime


@pytest.mark.realtime
@pytest.mark.parametrize("found", [b"", b'{"events": [{"ti', b"\xff\x00", b'{"format": 2}'])
async def test_a_damaged_file_is_replaced_by_the_newest_events(tmp_path, found, monkeypatch):
    monkeypatch.setattr("gsd.serve.recent._PATIENCE_S", 60)
    (tmp_path / "recent.json").write_bytes(found)
    recent = Recent(tmp_path)
    assert await recent.recall() == []
    events = [Event(time=to_datetime(count), kind="test", message=str(count)) for count in range(70)]
    for message in (*events, Alerts(alerts=[])):
        recent.note(message)
    await recent.close()
    assert await Recent(tmp_path).recall() == [("event", each) for each in events[20:]]
