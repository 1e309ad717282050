"""The perception process.

One request is in flight at a time. Its header comes by the socket and its points by a shared
file, since a socket would take them only bit by bit. A reply is a header, then its bytes.
"""

import contextlib
import os
import pickle
import socket
import struct
import sys
import threading
import time

import numpy as np

from sot_robots.perception._terrain import pack

REQUEST = struct.Struct("<d16dq")  # time, pose, and the number of points or SCAN
REPLY = struct.Struct("<?Q")  # whether it is an error's text, and its length
SCAN = -1


def main() -> None:
    parent, line, shared = map(int, sys.argv[1:4])
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    with socket.socket(fileno=line) as link, contextlib.suppress(ConnectionError):
        try:
            _serve(link, shared)
        except Exception as error:
            text = f"{type(error).__name__}: {error}".encode()
            link.sendall(REPLY.pack(True, len(text)) + text)


def _serve(link: socket.socket, shared: int) -> None:
    lidar, ground = pickle.loads(os.pread(shared, os.fstat(shared).st_size, 0))
    link.sendall(REPLY.pack(False, 0))
    while request := link.recv(REQUEST.size, socket.MSG_WAITALL):
        now, *numbers, count = REQUEST.unpack(request)
        pose = np.reshape(numbers, (4, 4))
        if count == SCAN:
            ground.add(lidar.scan(pose))
        else:
            ground.add(np.frombuffer(os.pread(shared, 24 * count, 0)).reshape(count, 3))
        data = pack(ground.terrain(pose[:3, 3])._replace(time=now))
        link.sendall(REPLY.pack(False, len(data)) + data)


def _end_with(parent: int) -> None:
    """The socket's closing is not enough: a child of the parent may hold it open."""
    while os.getppid() == parent:
        time.sleep(0.1)
    os._exit(0)
