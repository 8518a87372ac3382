"""Logs go to standard error: readable at a terminal, JSON otherwise."""

import logging
import sys
from typing import Any

import structlog


class _Stderr:
    """Looks the stream up at each write, so that the terminal view can keep logs above itself."""

    def write(self, text: str) -> None:
        sys.stderr.write(text)

    def flush(self) -> None:
        sys.stderr.flush()


def configure(level: int = logging.INFO) -> None:
    shared: list[Any] = [structlog.stdlib.add_log_level, structlog.processors.TimeStamper("iso", utc=True)]
    renderer = structlog.dev.ConsoleRenderer() if sys.stderr.isatty() else structlog.processors.JSONRenderer()
    structlog.configure(
        processors=[*shared, structlog.stdlib.ProcessorFormatter.wrap_for_formatter],
        logger_factory=structlog.stdlib.LoggerFactory(),
        wrapper_class=structlog.make_filtering_bound_logger(level),
    )
    handler = logging.StreamHandler(_Stderr())
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=shared,
            processors=[
                structlog.stdlib.ProcessorFormatter.remove_processors_meta,
                structlog.processors.format_exc_info,
                renderer,
            ],
        )
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("gmdaq").setLevel(level)
    logging.getLogger("gmdaq_drivers").setLevel(level)
    # These report each failure that gmdaq reports itself, in words that say less.
    for name in ("pymodbus", "amqtt", "transitions", "mqtt"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
