"""How the devices are reached. All run on the caller's event loop, with no thread."""
