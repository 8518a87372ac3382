"""The service on the calibration unit's PC: where the parts are joined."""
