"""The ways in which the crew sees and works the rig: the HTTP API, its page, and the terminal."""
