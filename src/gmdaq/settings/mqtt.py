"""The rig file's [mqtt] table."""

from gmdaq.settings.table import Table


class Mqtt(Table):
    url: str
