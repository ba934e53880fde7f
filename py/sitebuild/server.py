"""A plain static server for this machine only. The site needs no special headers, so it sends none."""

import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, ClassVar


class Handler(SimpleHTTPRequestHandler):
    # Windows' registry may call .js plain text, and a browser then refuses the service worker.
    extensions_map: ClassVar[dict[str, str]] = {".js": "text/javascript"}  # type: ignore[misc]

    def log_message(self, format: str, *arguments: Any) -> None:
        """Log nothing."""
        pass


class _Server(ThreadingHTTPServer):
    def server_bind(self) -> None:
        # On Windows, reusing an address takes a port even from a server that is running.
        self.allow_reuse_address = sys.platform != "win32"
        super().server_bind()


def make_server(folder: Path, port: int = 0, handler: type[Handler] = Handler) -> ThreadingHTTPServer:
    """Return a server for `folder` on loopback, which is not yet serving. Port 0 takes any free port."""
    return _Server(("127.0.0.1", port), partial(handler, directory=str(folder)))
