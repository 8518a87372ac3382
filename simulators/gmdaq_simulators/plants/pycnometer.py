"""A flow-through pycnometer, and the pump and deadweight tester that calibrate it."""

import math

from gmdaq_simulators.bench import Bench, Prompt
from gmdaq_simulators.physics import REFERENCE_WEIGHT_G_CM3, pure_water_g_cm3
from gmdaq_simulators.plants.laboratory import STEEL_G_CM3, deed
from gmdaq_simulators.sensors import add_sensor

DATUM_C = -160 / 9  # 0 °F
EXPANSION_PER_C = 4.8e-5
VACUUM_KPA = 0.2


def compressed_water_g_cm3(t_c: float, pressure_kpag: float) -> float:
    """Air-free: Tait's equation, from Kell's (1975) compressibility at one atmosphere."""
    terms = (50.88496, 0.6163813, 1.459187e-3, 20.08438e-6, -58.47727e-9, 410.411e-12)
    per_kpa = 1e-8 * sum(term * t_c**power for power, term in enumerate(terms)) / (1 + 19.67348e-3 * t_c)
    tait = 0.149  # fitted to IAPWS-95 up to 21 MPa
    return pure_water_g_cm3(t_c, air_saturated=False) / (1 - tait * math.log1p(pressure_kpag * per_kpa / tait))


class Pycnometer:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        rng = bench.stream("pycnometer")
        self.shell_g = rng.uniform(1980, 2020)
        self.base_ml = rng.uniform(995, 1005)  # at the datum temperature and no pressure
        self.swell_ml_kpa = rng.uniform(1.7e-4, 2.1e-4)
        self.dirt_g = 0.0  # that no cleaning removes
        self.leak_g_s = 0.0  # while it is closed on a liquid
        self.leak_shows = False
        self._load = bench.add_load("pycnometer", 0)
        self.open()
        bench.actions |= dict.fromkeys(("clean", "empty_pycnometer"), deed(bench, 4, lambda prompt: self.open()))
        bench.actions["no_leak"] = self._inspect

    def volume_ml(self, t_c: float, pressure_kpag: float) -> float:
        # The certificate's coefficient is by definition the mean one from the datum.
        return (self.base_ml + self.swell_ml_kpa * pressure_kpag) * (1 + EXPANSION_PER_C * (t_c - DATUM_C))

    def weighs_g(self, contents_g: float, volume_ml: float) -> float:
        """Its shell and its whole inside displace air, whatever they hold."""
        air = self.bench.air.density_g_cm3
        force_g = self.shell_g + self.dirt_g + contents_g - air * (self.shell_g / STEEL_G_CM3 + volume_ml)
        return force_g / (1 - air / REFERENCE_WEIGHT_G_CM3)

    def hold_air(self, pressure_kpa: float) -> None:
        air, volume_ml = self.bench.air, self.volume_ml(self.bench.air.temperature_c, 0)
        self._load.set(self.weighs_g(air.density_g_cm3 * pressure_kpa / air.pressure_kpa * volume_ml, volume_ml))

    def open(self) -> None:
        self.hold_air(self.bench.air.pressure_kpa)

    def trap(self, density_g_cm3: float, t_c: float, pressure_kpag: float) -> None:
        volume_ml = self.volume_ml(t_c, pressure_kpag)
        self._load.set(self.weighs_g(density_g_cm3 * volume_ml, volume_ml), -self.leak_g_s)

    @property
    def evacuated_g(self) -> float:
        return self.weighs_g(0, self.volume_ml(self.bench.air.temperature_c, 0))

    async def _inspect(self, prompt: Prompt) -> bool:
        await self.bench.pause(2)
        return not (self.leak_g_s and self.leak_shows)


class TestStand:
    __test__ = False

    def __init__(self, bench: Bench, pycnometer: Pycnometer) -> None:
        self._bench, self._pycnometer = bench, pycnometer
        self.vacuum_kpa = VACUUM_KPA
        self._pressure_kpag = 0.0
        add_sensor(bench, "pycnometer_pressure", lambda: self._pressure_kpag, "kPag", 0)
        bench.actions |= {
            "evacuate": deed(bench, 4, lambda prompt: pycnometer.hold_air(self.vacuum_kpa)),
            "admit_air": deed(bench, 2, lambda prompt: pycnometer.open()),
            "pressurise": self._pressurise,
            "close_pycnometer": deed(bench, 3, self._close),
        }

    async def _pressurise(self, prompt: Prompt) -> bool:
        self._pressure_kpag = prompt["detail"]["pressure_kpag"] + self._bench.rng.uniform(-5, 5)
        await self._bench.pause(4)
        return True

    def _close(self, prompt: Prompt) -> None:
        t_c = self._bench.water.temperature_c
        self._pycnometer.trap(compressed_water_g_cm3(t_c, self._pressure_kpag), t_c, self._pressure_kpag)
