"""The rig's health in Prometheus's text format. It needs no token, so it holds no job data and no value."""

from collections.abc import Iterator, Mapping

from gmdaq.view import State

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def metrics(state: State, viewers: int) -> str:
    statuses = [done.status for done in state.passes]
    passes = {status: statuses.count(status) for status in ("complete", "void")}
    good = {name: shown.quality == "good" for name, shown in state.readings.items()}
    ages_s = {name: shown.age_s for name, shown in state.readings.items()}
    gauges = (
        _gauge("phase", "1 for the phase that the rig is in.", {state.phase: 1}, "phase"),
        _gauge("simulated", "1 on a simulated rig.", {"": state.simulated}),
        _gauge("prompt_open", "1 while the rig waits for the crew.", {"": state.prompt is not None}),
        _gauge("passes", "Passes of the present calibration.", passes, "status"),
        _gauge("reading_good", "1 for a reading that is fresh and valid.", good, "reading"),
        _gauge("reading_age_seconds", "Time since the reading was taken.", ages_s, "reading"),
        _gauge("valve_on", "1 for an energised valve; absent when unknown.", state.valves, "valve"),
        _gauge("warnings", "Warnings that the crew sees.", {"": len(state.warnings)}),
        _gauge("broker_connected", "1 while the MQTT broker is reached.", {"": state.outbox.connected}),
        _gauge("records_unsent", "Records that the broker has not taken.", {"": state.outbox.unsent}),
        _gauge("records_unstored", "Records that the core has not confirmed.", {"": state.outbox.unstored}),
        _gauge("viewers", "Pages that follow the live state.", {"": viewers}),
    )
    return "".join(line for gauge in gauges for line in gauge)


def _gauge(name: str, meaning: str, values: Mapping[str, float | None], label: str = "") -> Iterator[str]:
    yield f"# HELP gmdaq_{name} {meaning}\n# TYPE gmdaq_{name} gauge\n"
    for key, value in values.items():
        if value is not None:
            escaped = key.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")
            labels = f'{{{label}="{escaped}"}}' if label else ""
            yield f"gmdaq_{name}{labels} {value:.10g}\n"
