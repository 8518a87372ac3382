"""Prints the time at which each pass arrives. The clock is the system's, which every process shares."""

import sys
from time import monotonic

from paho.mqtt.client import CallbackAPIVersion, Client

client = Client(CallbackAPIVersion.VERSION2)
client.on_connect = lambda *_: client.subscribe("gmdaq/v1/+/pass", qos=1)
client.on_subscribe = lambda *_: print("ready", flush=True)
client.on_message = lambda _, __, message: print(monotonic(), message.topic, flush=True)
client.connect("127.0.0.1", int(sys.argv[1]))
client.loop_forever()
