"""`gpusub doctor`."""

from __future__ import annotations

from typing import Annotated

import typer

from gpusub._errors import whole_number
from gpusub.cli import options
from gpusub.cli.output import print_json, print_pairs


def doctor(
    json: options.Json = False,
    device: options.Device = "0",
    timing: Annotated[bool, options.flag("Time each backend that works.", "--timing/--no-timing")] = True,
) -> None:
    """Say which backends work here and why not; check and time those that do."""
    from gpusub.experiments.checkup import checkup

    report = checkup(whole_number(device, "The device number", 0), timing)
    lines = [("gpusub", "{gpusub} on Python {python}, NumPy {numpy}, {threads} threads".format(**report))]
    for name, found in report["backends"].items():
        if not found["works"]:
            lines += [(name, f"does not work: {found['cause']}."), ("", found["cure"])]
            continue
        details = [
            found.get("name"),
            found.get("vector_level"),
            "equal_to" in found and f"equal to {found['equal_to']}",
        ]
        lines.append((name, ", ".join(["works", *(str(detail) for detail in details if detail)])))
        lines += [
            ("", f"{job}: {rate:,.0f} evaluations a second") for job, rate in found["evaluations_per_second"].items()
        ]
    if json:
        print_json(report)
    else:
        print_pairs([*lines, ("auto", f"picks {report['auto']}")])
    if any(found.get("faulty") for found in report["backends"].values()):
        raise typer.Exit(1)
