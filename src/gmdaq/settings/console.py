"""The rig file's [console] table."""

from gmdaq.settings.table import Table


class Console(Table):
    listen: str = "127.0.0.1:8470"
