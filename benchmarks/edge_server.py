"""A Modbus TCP server that makes detector edges and times the writes that answer them.

It stands in front of the simulated module and passes every other request on, so the service's whole traffic
goes through it. A line on standard input gets the delays since the last, in microseconds.
"""

import json
import random
import select
import socket
import struct
import sys
from time import perf_counter

ADDRESS = 900  # of the detector among the discrete inputs, and of the valve among the coils
POLLS_FIRST = 20  # an edge comes this many polls after the valve opens, and 2 to 6 ms more
POLL, READ_BACK, OPEN, CLOSE = (
    struct.pack(">BHH", function, ADDRESS, value) for function, value in ((2, 1), (1, 1), (5, 0xFF00), (5, 0))
)


class Edges:
    def __init__(self):
        self.delays_us = []
        self._random = random.Random(1)
        self._open, self._polls, self._edge_s = False, 0, float("inf")

    def answer(self, pdu, now_s):
        if pdu == POLL:
            self._polls += 1
            if self._open and self._polls == POLLS_FIRST:
                self._edge_s = now_s + self._random.uniform(0.002, 0.006)
            return b"\x02\x01\x01" if now_s >= self._edge_s else b"\x02\x01\x00"
        if pdu == READ_BACK:
            return bytes([1, 1, self._open])
        if pdu == CLOSE and now_s >= self._edge_s:
            self.delays_us.append(1e6 * (now_s - self._edge_s))
        if pdu in (OPEN, CLOSE):
            self._open, self._polls, self._edge_s = pdu == OPEN, 0, float("inf")
            return pdu
        return None


def serve(module_port):
    edges, poller = Edges(), select.epoll()
    listener = socket.create_server(("127.0.0.1", 0))
    sockets, other_end, upstream = {}, {}, set()

    def watch(line):
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        sockets[line.fileno()] = line
        poller.register(line, select.EPOLLIN)
        return line

    def take(line):
        # Each client has one short request in flight, which loopback never splits.
        frame = line.recv(260)
        now_s = perf_counter()
        if not frame:
            raise ConnectionError
        if line not in upstream and (pdu := edges.answer(frame[7:], now_s)):
            line.send(frame[:5] + bytes([len(pdu) + 1, frame[6]]) + pdu)
            return
        if line not in other_end:
            module = watch(socket.create_connection(("127.0.0.1", module_port)))
            upstream.add(module)
            other_end[line], other_end[module] = module, line
        other_end[line].send(frame)

    watch(listener)
    poller.register(0, select.EPOLLIN)
    print(listener.getsockname()[1], flush=True)
    while True:
        for descriptor, _ in poller.poll():
            line = sockets.get(descriptor)
            if descriptor == 0:
                if not sys.stdin.readline():
                    return
                print(json.dumps([round(delay, 1) for delay in edges.delays_us]), flush=True)
                edges.delays_us.clear()
            elif line is listener:
                watch(listener.accept()[0])
            elif line:
                try:
                    take(line)
                except OSError:
                    for gone in filter(None, (line, other_end.get(line))):
                        del sockets[gone.fileno()]
                        other_end.pop(gone, None)
                        gone.close()
                    break  # the other events may name a descriptor that is closed now


if __name__ == "__main__":
    serve(int(sys.argv[1]))
