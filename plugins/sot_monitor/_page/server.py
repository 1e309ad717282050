"""viser's server, kept to this machine."""

import contextlib
import functools
import io
import re
from typing import Any
from unittest import mock

import viser
import websockets.asyncio.server

HOST = "127.0.0.1"
# Any site in the user's browser may open a socket to loopback, but cannot hide its origin.
_ORIGINS = [None, re.compile(r"http://(127\.0\.0\.1|localhost|\[::1\])(:\d+)?")]


def start(port: int) -> Any:
    """At this port, or the next that is free."""
    serve = functools.partial(websockets.asyncio.server.serve, origins=_ORIGINS)
    with (
        mock.patch.object(websockets.asyncio.server, "serve", serve),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        server = viser.ViserServer(HOST, port, verbose=False)
    # Sharing would put the robot's controls behind a public relay.
    server.request_share_url = lambda *_, **__: None
    server.gui.configure_theme(show_logo=False, show_share_button=False)
    return server
