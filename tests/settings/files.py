from gmdaq.settings.job import parse_job
from gmdaq.settings.reading import read_toml


def load_job(path):
    return parse_job(read_toml(path), str(path))
