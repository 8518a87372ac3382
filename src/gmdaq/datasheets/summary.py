"""A verdict as plain text."""

from gmdaq.records import PassResult, Verdict
from gmdaq.settings.job import BaseJob
from gmdaq.settings.text import printable
from gmdaq.units import Kind, from_base


def summary(job: BaseJob, verdict: Verdict) -> str:
    title = [f"Job {job.number}", job.serial_number, verdict.procedure, verdict.standard, verdict.condition]
    lines = [printable(", ".join(filter(None, title))), "", *_table(job, verdict), ""]
    lines.append("Accepted" if verdict.accepted else "Not accepted")
    lines += [f"  {reason.code}: {printable(reason.text, 1000)}" for reason in verdict.reasons]
    results = _results(job, verdict)
    lines += [f"  {name:<{max(map(len, results))}}  {value}" for name, value in results.items()]
    lines += [f"Warning, {warning.code}: {printable(warning.text, 1000)}" for warning in verdict.warnings]
    if verdict.for_job_file:
        lines += ["", *map(printable, verdict.for_job_file.splitlines())]
    return "\n".join(lines)


def _results(job: BaseJob, verdict: Verdict) -> dict[str, str]:
    results = {}
    if (volume_ml := verdict.base_volume_ml) is not None:
        unit = "L" if job.units == "SI" else "gal"
        results["base volume"] = f"{volume_ml:.3f} mL = {from_base(volume_ml, unit, Kind.VOLUME):#.6g} {unit}"
    if verdict.repeatability_percent is not None:
        results["repeatability"] = f"{verdict.repeatability_percent:.4f} %"
    if verdict.change_percent is not None:
        results["change"] = f"{verdict.change_percent:+.4f} % from the previous volume"
    return results | {name: f"{value:.9g}" for name, value in verdict.figures.items()}


def _table(job: BaseJob, verdict: Verdict) -> list[str]:
    rows = [_row(job, each, each.run in verdict.runs_used) for each in verdict.passes]
    heads = [head for head in (rows[0] if rows else ()) if any(row[head] for row in rows)]
    widths = {head: max(len(head), *(len(row[head]) for row in rows)) for head in heads}
    return [
        "  ".join(row[head].rjust(width) for head, width in widths.items()).rstrip()
        for row in (dict(zip(heads, heads, strict=True)), *rows)
    ]


def _row(job: BaseJob, each: PassResult, used: bool) -> dict[str, str]:
    unit = "L/min" if job.units == "SI" else "gal/min"
    flow_ml_s, factor = each.figures.get("flow_rate_ml_s"), each.figures.get("meter_factor")
    return {
        "run": str(each.run),
        "direction": each.direction if job.procedure == "bidirectional" else "",
        "volume (mL)": "" if each.volume_ml is None else f"{each.volume_ml:.3f}",
        f"flow ({unit})": "" if flow_ml_s is None else f"{from_base(flow_ml_s, unit, Kind.FLOW):.2f}",
        "meter factor": "" if factor is None else f"{factor:.5f}",
        "used": "yes" if used else "",
    }
