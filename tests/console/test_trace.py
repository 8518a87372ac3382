import json

from gmdaq.console.trace import MAX_POINTS, Trace
from gmdaq.view import Progress
from tests.console.bench import Bench


def at(direction, collected_g):
    progress = Progress(run=1, direction=direction, collected_g=collected_g, expected_g=10_000)
    return Bench().state().model_copy(update={"progress": progress, "containers": {"left": None}})


def test_a_long_pass_is_thinned_but_keeps_its_whole_length():
    trace = Trace()
    for second in range(1, 2000):
        trace.sample(at("out", second), second)
    points = json.loads(trace.as_json())
    assert MAX_POINTS / 2 <= len(points) <= MAX_POINTS
    assert points[0][:2] == [0, 1]
    assert points[-1][1] > 1975


def test_a_trace_stays_until_the_next_pass_has_water():
    trace = Trace()
    trace.sample(at("out", 500), 10)
    trace.sample(at("back", 0), 20)
    assert json.loads(trace.as_json()) == [[0, 500, None, None]]
    trace.sample(at("back", 7), 30)
    assert json.loads(trace.as_json()) == [[0, 7, None, None]]
