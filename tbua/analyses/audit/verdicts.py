"""Each of a paper's claims beside what its model gives. No verdict is read from a file."""

from dataclasses import replace

import pandas as pd

from tbua.analyses.audit.findings import ClaimCheck, shown
from tbua.analyses.audit.readings import Recomputer
from tbua.analyses.audit.statements import judge_statement
from tbua.analyses.audit.theorems import judge_theorem
from tbua.analyses.audit.trends import judge_trend
from tbua.analyses.ensemble import Ensemble
from tbua.model.claims import Check, Claim, ClaimFormula, Eigenvalues, NotCheckable, Printed, State, TrendStatement
from tbua.readers.claims.file import load_claims
from tbua.results import notes


def audit_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    """Return the table `audit`, at the model file's own values: a study's overrides and times play no part."""
    experiment = ensemble.experiment
    if experiment.claims is None:
        return {}
    model = experiment.original_model or experiment.model
    if model.start != experiment.model.start:
        model = replace(model, start=experiment.model.start)
    recomputer = Recomputer(model, ensemble)
    is_overridden = model.nominal != experiment.model.nominal
    rows = [_row(recomputer, claim, is_overridden) for claim in load_claims(experiment.claims, model)]
    return {"audit": pd.DataFrame(rows)}


def _row(recomputer: Recomputer, claim: Claim, is_overridden: bool) -> dict[str, str]:
    finding = _judge(recomputer, claim.check)
    setting = ", ".join(f"{name} = {value:g}" for name, value in claim.check.values.items())
    note = notes.join(
        f"with {setting}" if setting else "",
        finding.note,
        _explanation(recomputer, claim) if finding.holds is False else "",
        claim.note,
        "judged at the model file's values, not the study's" if is_overridden else "",
    )
    return {
        "claim": claim.name,
        "printed": finding.printed,
        "recomputed": finding.recomputed,
        "verdict": finding.verdict,
        "note": note,
        "where": claim.source,
        # Beside the study's own indices, a printed one belongs only if both are at the same values.
        "index_of": "" if is_overridden else _index_of(claim.check),
        "formula": _formula(claim.check),
    }


def _judge(recomputer: Recomputer, check: Check) -> ClaimCheck:
    subject, said, values = check.subject, check.statement, {**recomputer.model.nominal, **check.values}
    if isinstance(said, NotCheckable):
        if subject is None or not (readings := recomputer.readings(subject, values)):
            return ClaimCheck(None, "", "", said.reason)
        note = notes.join(said.reason, f"the recomputed value is {subject.described}")
        return ClaimCheck(None, "", shown(readings[0].value), note)
    assert subject is not None
    if isinstance(said, TrendStatement):
        return judge_trend(recomputer, subject, said, values)
    if said == State("globally_stable"):
        return judge_theorem(recomputer, check, subject, values)
    return judge_statement(recomputer, check, subject, said, values)


def _explanation(recomputer: Recomputer, claim: Claim) -> str:
    cause = f"likely cause: {claim.cause}" if claim.cause else ""
    if claim.instead is None:
        return cause
    finding = _judge(recomputer, claim.instead)
    result = {True: "reproduces", False: "still differs", None: "is not checkable"}[finding.holds]
    recomputed = f" ({finding.recomputed})" if finding.recomputed else ""
    return notes.join(cause, f"tried with {claim.instead_text}, it {result}{recomputed}")


def _index_of(check: Check) -> str:
    is_printed_index = check.subject and check.subject.kind == "index" and isinstance(check.statement, Printed)
    return check.subject.text if check.subject and is_printed_index and not check.values else ""


def _formula(check: Check) -> str:
    if isinstance(check.statement, Eigenvalues):
        return ", ".join(check.statement.texts)
    return check.statement.text if isinstance(check.statement, ClaimFormula) else ""
