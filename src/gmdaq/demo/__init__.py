"""What `gmdaq demo` and `gmdaq simulate` are made of: the only place where the service meets the simulators."""
