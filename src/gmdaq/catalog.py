"""Every procedure that a job can name.

A family shares a job file and a calculation. Its name is that of two modules:
`gmdaq.settings.jobs.FAMILY`, with a class `Job`, and `gmdaq.metrology.methods.FAMILY`, with a `METHOD`.
The sequence is `gmdaq.procedures.MODULE`, which has a `PROCEDURE`.
"""

from typing import NamedTuple


class Entry(NamedTuple):
    standard: str
    family: str
    module: str


PROCEDURES = {
    "bidirectional": Entry("API MPMS 4.9.4", "displacement", "bidirectional"),
    "unidirectional": Entry("API MPMS 4.9.4", "displacement", "unidirectional"),
    "captive": Entry("API MPMS 4.9.4", "displacement", "captive"),
    "tank-draw": Entry("API MPMS 4.9.4", "tank", "tank_draw"),
    "tank-fill": Entry("API MPMS 4.9.4", "tank", "tank_fill"),
    "sop26-a": Entry("NIST SOP 26", "sop26", "sop26_a"),
    "sop26-b": Entry("NIST SOP 26", "sop26", "sop26_b"),
    "density-proving": Entry("API MPMS 9.4, Annex D", "density_proving", "density_proving"),
    "density-sample": Entry("API MPMS 9.4, Annex H", "density_sample", "density_sample"),
    "pycnometer": Entry("API MPMS 9.4, Annex C", "pycnometer", "pycnometer"),
    "sop14-a": Entry("NIST SOP 14", "sop14", "sop14_a"),
    "sop14-b": Entry("NIST SOP 14", "sop14", "sop14_b"),
    "direct-weighing": Entry("NIST SP 250-72", "direct_weighing", "direct_weighing"),
    "neck-scale": Entry("NIST SP 250-72 and SOP 31", "neck_scale", "neck_scale"),
}
