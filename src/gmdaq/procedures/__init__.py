"""The state machine and the procedures. They know instruments only by protocol."""
