"""Drivers: bytes on a wire to the protocols of gmdaq.instruments."""
