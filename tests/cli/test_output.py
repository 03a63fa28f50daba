import csv

import pytest

from gsd.cli.calendar import calendar_lines
from gsd.cli.options import Format
from gsd.cli.output import print_values
from gsd.orbit.site import Site


@pytest.mark.parametrize("title", ["a;=2+2;b", "=2+2", 'a;"=2+2";b', "a; @x", "a,+1", "a\t=1", "a\n=1"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_spreadsheet_finds_a_formula_in_a_title(capsys, title, delimiter):
    print_values([(1, title, 2.5)], ("id", "title", "size"), Format.csv)
    lines = capsys.readouterr().out.splitlines()
    assert [len(row) for row in csv.reader(lines)] == [3, 3]
    cells = [cell for row in csv.reader(lines, delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.lstrip(' "').startswith(("=", "+", "-", "@"))]


def test_a_calendar_with_no_pass_has_a_component_and_no_event():
    text = b"".join(calendar_lines([], Site(0, 0)))
    assert b"BEGIN:VTIMEZONE\r\n" in text and b"VEVENT" not in text
