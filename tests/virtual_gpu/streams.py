"""Streams that put their work off until something waits for it, so that a missing wait reads stale memory."""

from collections import deque
from typing import NamedTuple


class Mark(NamedTuple):
    """A place in a stream: what an event records."""

    stream: "Stream"
    position: int

    @property
    def is_reached(self):
        return self.stream.finished >= self.position

    def wait(self):
        self.stream.run_until(self.position)


class Stream:
    def __init__(self, device, blocking=True):
        self.device, self.blocking, self.finished, self._waiting = device, blocking, 0, deque()

    def end(self):
        return Mark(self, self.finished + len(self._waiting))

    def queue(self, work, after):
        self._waiting.append((work, [mark for mark in after if not mark.is_reached]))

    def run_until(self, position):
        while self.finished < position:
            work, after = self._waiting[0]
            for mark in after:
                mark.wait()
            self._waiting.popleft()
            self.finished += 1
            work()

    def drop(self):
        self.finished += len(self._waiting)
        self._waiting.clear()


class Streams:
    """As in CUDA, a device's default stream and its blocking streams each wait for what the other already holds."""

    def __init__(self):
        self._defaults, self._made, self._last_handle = {}, {}, 15

    def make(self, device, blocking):
        self._last_handle += 1
        self._made[self._last_handle] = Stream(device, blocking)
        return self._last_handle

    def find(self, handle, device):
        """0 and 1 name the default stream of the current device."""
        return self._made[handle] if handle > 1 else self._defaults.setdefault(device, Stream(device))

    def all(self):
        return [*self._defaults.values(), *self._made.values()]

    def queue(self, stream, work=lambda: None, after=()):
        default = self.find(0, stream.device)
        blocking = [one for one in self._made.values() if one.blocking and one.device == stream.device]
        others = blocking if stream is default else [default] * stream.blocking
        stream.queue(work, [*after, *(other.end() for other in others)])
        return stream.end()

    def wait_for_device(self, device):
        for stream in self.all():
            if stream.device == device:
                stream.end().wait()
