"""`gpusub doctor`."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from gpusub._errors import whole_number
from gpusub.cli import options
from gpusub.cli.output import print_json, print_pairs

_ON_ROWS = {"neighbours": "nearest neighbours", "pairs": "greedy over all pairs"}


def _race_lines(laps: dict[str, list[dict[str, float]]]) -> list[tuple[str, str]]:
    figures = "{width:,}: CPU {cpu:,.0f}, GPU {gpu:,.0f}"
    titles = {
        "runs": f"archive, runs = {figures} evaluations a second",
        "offspring": f"lambda, λ = {figures} evaluations a second",
    } | {measure: f"{job}, rows = {figures} pairs a second" for measure, job in _ON_ROWS.items()}
    lines = [titles[measure].format(**lap) for measure, own in laps.items() for lap in own]
    return [("" if at else "race", line) for at, line in enumerate(lines)]


def _auto_lines(report: dict[str, Any]) -> list[tuple[str, str]]:
    from gpusub.backends.break_even import measurements_file

    if report["auto"] != "cuda":
        return [("auto", f"picks {report['auto']}")]
    found = report["break_even"]
    limits = {"runs": "from {:,} runs", "offspring": "from λ = {:,}"}
    wins = " or ".join(limit.format(found[measure]) for measure, limit in limits.items() if found[measure] is not None)
    rule = f"picks cuda {wins}, and the CPU below that" if wins else "picks the CPU: the GPU won at no width"
    rows = [
        ("", f"{job}: " + (f"cuda from {found[name]:,} rows" if found[name] else "the CPU"))
        for name, job in _ON_ROWS.items()
    ]
    source = "This is an estimate. `gpusub doctor` with timing measures it."
    if found["measured"]:
        source = f"This was measured here, and is kept in {measurements_file()}."
    if found.get("saved") is False:
        source = f"That holds only once {measurements_file()} can be written. Set GPUSUB_CACHE to another folder."
    return [*_race_lines(found.get("evaluations_per_second", {})), ("auto", rule), *rows, ("", source)]


def doctor(
    json: options.Json = False,
    device: options.Device = "0",
    timing: Annotated[bool, options.flag("Time each backend that works.", "--timing/--no-timing")] = True,
) -> None:
    """Say which backends work here and why not; check and time those that do; find where a GPU starts to win."""
    from gpusub.experiments.doctor.checkup import checkup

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
        lines += [("", found["note"])] if found.get("note") else []
    if json:
        print_json(report)
    else:
        print_pairs([*lines, *_auto_lines(report)])
    if any(found.get("faulty") for found in report["backends"].values()):
        raise typer.Exit(1)
