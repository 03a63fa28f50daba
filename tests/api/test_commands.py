import pytest
from pydantic import ValidationError

from gsd.api.commands import Send


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("2027-06-18T14:30", "2027-06-18T12:30"),
        ("18 January 2027 2pm", "2027-01-18T13:00"),
        ("2027-06-18 14:30 UTC", "2027-06-18T14:30"),
    ],
)
def test_a_time_that_names_no_zone_is_in_the_one_given(typed, meant):
    assert Send(name="a", body="", zone="Europe/Berlin", deadline=typed).deadline.isoformat() == f"{meant}:00+00:00"


@pytest.mark.parametrize("zone", [None, "Europe/Nowhere", "Europe/Berlin"])
def test_a_time_that_could_be_two_is_refused(zone):
    with pytest.raises(ValidationError):
        Send(name="a", body="", zone=zone, deadline="2027-10-31 02:30")
