"""A unidirectional prover: a loop of pipe whose two ends meet in an interchange."""

from gmdaq_simulators.bench import Bench, Prompt
from gmdaq_simulators.plants.pipe import Pipe
from gmdaq_simulators.plants.pipe_prover import Prover, add_pipe_prover, one_way
from gmdaq_simulators.plants.unit import Unit


class Loop(Pipe):
    """The sphere drops into the interchange at the end of the pipe, and only comes out at its beginning."""

    def draw(self, flow_ml_s: float) -> float:
        interchange = self._manifold.valves.get("interchange")
        if interchange and interchange.open:
            self.transfer()
        # What passes the interchange's seal goes round the sphere.
        passing_ml_s = 0.0 if interchange is None else flow_ml_s if interchange.open else interchange.leak_ml_s
        passing_ml_s = min(passing_ml_s, flow_ml_s)
        return super().draw(flow_ml_s - passing_ml_s) + passing_ml_s * self.g_per_ml

    def put(self, place_ml: float) -> None:
        if place_ml >= self.length_ml:
            self._speed_ml_s = 0.0
        super().put(place_ml)

    def transfer(self) -> None:
        if self.place_ml.value >= self.length_ml and not self.jammed:
            self.put(0.0)


def add_loop(bench: Bench, unit: Unit, prover: Prover) -> Loop:
    """Unless the unit has an `interchange` valve, the operator works the interchange."""
    loop = add_pipe_prover(bench, unit, prover, Loop)
    assert isinstance(loop, Loop)
    one_way(bench, "unidirectional", "UD-2210")
    loop.put(loop.length_ml)

    async def by_hand(prompt: Prompt) -> bool:
        await bench.pause(4)
        loop.transfer()
        return True

    bench.actions["interchange"] = by_hand
    return loop
