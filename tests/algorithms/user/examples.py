"""The manual's algorithms, so that the tests run the very code that users read."""

import re

from tests.conftest import ROOT

_PAGE = (ROOT / "docs/own-algorithms.md").read_text(encoding="utf-8")
for _definition in re.findall(r"^(?:import .*|(?:@.*\n)?def .*(?:\n    .*)+)", _PAGE, re.M):
    exec(_definition)
