"""The calculation core: a process of its own, which knows rigs only by their records."""
