"""The way out for records: the publisher, the connection that it shares with the core, and a broker."""
