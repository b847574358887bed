import pandas as pd
import pytest

import gpusub
from gpusub.formats.beside import read_groups_of
from gpusub.formats.options import Options

SITES = gpusub.Linear({"mill": 1, "old town": 2, "7": 3})
GROUPS = ["north", "New Leeds", "north"]


@pytest.mark.parametrize(
    "text",
    [
        "mill,north\nold town,New Leeds\n7,north\n",
        "site;district\r\n7;north\r\nmill;north\r\nold town;New Leeds\r\n",
        "\ufeffPlan for 2027\n\ndistrict,site\nnorth,mill\nNew Leeds,old town\nnorth,7\n",
        ",site,cost,region\n0,mill,3,north\n1,old town,4,New Leeds\n2,7,5,north\n",
        'mill north\n"old town" New Leeds\n7 north\n',
        "mill,north\nold town,New Leeds\n7,north\nSource: the council\n",
        "north\nNew Leeds\nnorth\n",
        "district\nnorth\nNew Leeds\nnorth\n",
        "| site | group |\n| --- | --- |\n| mill | north |\n| old town | New Leeds |\n| 7 | north |\n",
    ],
)
def test_it_reads(write, text):
    assert read_groups_of(write(text), SITES, Options()) == GROUPS


def test_numbered_groups(write):
    assert read_groups_of(write(pd.Series([2, 0, 2]).to_csv(index=False)), SITES, Options()) == ["2", "0", "2"]
    assert read_groups_of(write("Zone 7\nZone 1\nZone 7\n"), SITES, Options()) == ["Zone 7", "Zone 1", "Zone 7"]


def test_a_workbook(tmp_path):
    pd.DataFrame({"site": SITES.labels, "zone": GROUPS}).to_excel(tmp_path / "groups.xlsx", index=False)
    assert read_groups_of(tmp_path / "groups.xlsx", SITES, Options()) == GROUPS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mill,north\n7,north\n", "missing: 'old town'"),
        ("mill,north\nmill,south\nold town,north\n7,north\n", "repeated: 'mill'"),
        ("mil,north\nold town,north\n7,north\n", "missing: 'mill'"),
        ("mill,north\nold town,\n7,north\n", "ine 2"),
        ("site,x,y\nmill,1,2\nold town,1,2\n7,1,2\n", "--groups .*input:x or"),
        ("north\nsouth\n", "2 groups, but 3"),
        ("site,group\n", "no data"),
    ],
)
def test_it_refuses(write, text, message):
    with pytest.raises(gpusub.InputError, match=message):
        read_groups_of(write(text), SITES, Options())
