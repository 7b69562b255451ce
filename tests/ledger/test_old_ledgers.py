"""Every release opens what the first one wrote. Never regenerate first_release.sql."""

import sqlite3
from contextlib import closing
from pathlib import Path

from nfv_placer.deployment import DeploymentContext, status
from nfv_placer.ledger import read_usage
from nfv_placer.ledger.store import Ledger
from tests.deployment.helpers import assert_totals_match, chain, record, triangle


def test_opens_a_ledger_of_the_first_release(tmp_path):
    file = tmp_path / "old.db"
    with closing(sqlite3.connect(file)) as database:
        database.executescript(Path(__file__).with_name("first_release.sql").read_text())
    assert read_usage(file).sites["cheap"].cpu == 6
    with Ledger(file) as ledger:
        assert record(ledger).service == chain(fw=2, nat=1)
        content = status(DeploymentContext(ledger), everyone=True)
        assert content["services"]["web"]["resources"]["cheap"]["servers"][0]["vnf"] == "fw"
        assert content["instances"]["nat-1"]["state"] == "active"
        assert [each["site"] for each in content["leftovers"]] == ["dear"]
        assert_totals_match(ledger, triangle(hosts=2))
