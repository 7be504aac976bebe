"""Expectations and their verdicts."""

from collections.abc import Iterator

from pedsim.output import formats
from pedsim.output.table import Table
from pedsim.tasks.check import Check

_MOST_CHANGES = 30


def check_view(checks: list[Check]) -> Iterator[Table | str]:
    for check in checks:
        lines: list[list[str]] = []
        failing = set()
        for row in dict.fromkeys(finding.row for finding in check.findings):
            lines.append([row])
            for finding in (each for each in check.findings if each.row == row):
                failing |= {len(lines)} if finding.fails(check.strict) else set()
                verdict = finding.verdict.upper() if finding.fails(check.strict) else finding.verdict
                numbers = [formats.general(finding.found.value, 5), formats.general(finding.found.se, 2)]
                lines.append([finding.expectation.metric, finding.expected, *numbers, verdict])
        if lines:
            yield Table(
                check.design.file,
                ["Metric", "Expected", "Found", "Error", "Verdict"],
                lines,
                prose=(4,),
                emphasized=failing,
            )
        for finding in (each for each in check.findings if each.fails(check.strict) and each.expectation.source):
            yield f"The missed {finding.expectation.metric} in {finding.row} comes from: {finding.expectation.source}"
        if comparison := check.comparison:
            yield f"\nAgainst the baseline: {comparison.compared} values compared, {len(comparison.changes)} change(s)."
            yield from (f"  {change}" for change in comparison.changes[:_MOST_CHANGES])
            if len(comparison.changes) > _MOST_CHANGES:
                yield f"  and {len(comparison.changes) - _MOST_CHANGES} more; --json lists them all."
            if comparison.new_rows:
                yield f"{len(comparison.new_rows)} row(s) are new, and have nothing to be compared with."
    findings = [(finding, check.strict) for check in checks for finding in check.findings]
    failed = sum(finding.fails(strict) for finding, strict in findings)
    close = sum(finding.is_close for finding, _ in findings)
    if findings:
        marked = f", {close} within Monte Carlo error of a limit" * (close > 0)
        yield f"\n{len(findings)} expectation(s): {failed} failed{marked}."
