"""Chooses among the proposed readings of a file: one goes on, several are named, and none is a refusal."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property

from gpusub._errors import InputError
from gpusub.formats.document import Document, Memberships
from gpusub.formats.evidence import Ambiguous, Evidence, Proposal, Unrecognised
from gpusub.formats.options import Options, OverLimit
from gpusub.inputs.faults import CutShort


class _Trial:
    def __init__(self, proposal: Proposal) -> None:
        self.proposal, self.evidence = proposal, proposal.evidence
        self.error: InputError | None = None

    @cached_property
    def document(self) -> Document | None:
        try:
            document = self.proposal.read()
        except InputError as error:
            self.error = error
            return None
        document.format = document.format or self.proposal.format
        return document if len(document.content.labels) else None

    def complaint(self) -> str:
        if self.evidence < Evidence.COUNTED or isinstance(self.error, OverLimit):
            return str(self.error)
        finding = self.error.finding if isinstance(self.error, CutShort) else self.error
        return f"It seems to start with the counts of the {self.proposal.format} format, but they do not fit. {finding}"


def _distinct(trials: Iterable[_Trial]) -> list[tuple[_Trial, Document]]:
    readings: list[tuple[_Trial, Document]] = []
    for trial in trials:
        if (document := trial.document) and not any(document.says_the_same(other) for _, other in readings):
            readings.append((trial, document))
    return readings


def _listed(readings: list[tuple[_Trial, Document]]) -> str:
    return "; ".join(f"with {trial.proposal.hint} it is {document}" for trial, document in readings)


def _refusal(cause: str, trials: list[_Trial]) -> InputError:
    if not (readings := _distinct(trials)):
        return InputError(cause)
    return Ambiguous(f"{cause} If that is what you mean, it can still be read: {_listed(readings)}.")


def _is_worth_a_hint(trial: _Trial, failed: _Trial) -> bool:
    """The surer the reading that failed, the likelier that any other gives a wrong number."""
    if failed.evidence == Evidence.COUNTED:  # which a small file can resemble by chance
        return (
            trial.evidence >= Evidence.RIVAL and trial.document is not None and len(trial.document.content.labels) < 50
        )
    return failed.evidence < Evidence.NAMED or trial.evidence >= Evidence.NAMED


def _ambiguity(readings: list[tuple[_Trial, Document]]) -> InputError:
    hints = " or ".join(trial.proposal.hint for trial, _ in readings)
    if not any(trial.proposal.flags for trial, _ in readings):
        hints = hints.replace(" or --format ", " or ")
    return Ambiguous(f"It can be read in {len(readings)} ways: {_listed(readings)}. Settle it with {hints}.")


def choose(
    proposals: Iterable[Proposal], options: Options, looks: Callable[[], str], by_counts: Iterable[Proposal] = ()
) -> Document:
    """`looks` says what the file seems to be, where no reading has evidence.

    Nothing outranks counts that agree, so those go first and may spare the others their work.
    """
    trials = [_Trial(one) for one in by_counts if one.evidence]
    if not any(trial.evidence == Evidence.COUNTED and trial.document for trial in trials):
        trials += [_Trial(one) for one in proposals if one.evidence]
    trials.sort(key=lambda trial: -trial.evidence)
    failed: list[_Trial] = []
    for level in (Evidence.COUNTED, Evidence.NAMED, Evidence.CLEAR, Evidence.PLAIN):
        leaders = [trial for trial in trials if trial.evidence == level]
        if failed and (level == Evidence.PLAIN or failed[0].evidence != Evidence.COUNTED):
            break
        if any(trial.document for trial in leaders):
            rivals = [trial for trial in trials if level == Evidence.PLAIN and trial.evidence == Evidence.RIVAL]
            readings = _distinct(leaders + rivals)
            graphs = [reading for reading in readings if not isinstance(reading[1].content, Memberships)]
            readings = graphs if graphs and options.needs_graph else readings
            if len(readings) > 1:
                raise _ambiguity(readings)
            return readings[0][1]
        failed += [trial for trial in leaders if trial.error]
    if failed:
        if isinstance(failed[0].error, OverLimit | Ambiguous):
            raise failed[0].error
        raise _refusal(failed[0].complaint(), [trial for trial in trials if _is_worth_a_hint(trial, failed[0])])
    if len(readings := _distinct(trials)) > 1 and readings[0][0].evidence == Evidence.RIVAL:
        raise _ambiguity(readings)
    raise Unrecognised(str(_refusal(looks(), trials)))
