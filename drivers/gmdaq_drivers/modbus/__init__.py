"""Valves, detectors and sensors on Modbus TCP and RTU."""
