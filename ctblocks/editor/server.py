"""The editor's server. It is on the loopback, and answers only those who have its address with the token."""

import json
import os
import re
import secrets
import socketserver
import sys
import traceback
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from ctblocks.editor.api import Api
from ctblocks.editor.assets import assets
from ctblocks.editor.workspace import Workspace
from ctblocks.errors import CtblocksError, InputError, Location
from ctblocks.inputs.confinement import is_under
from ctblocks.inputs.yaml_file import MAX_BYTES

MAX_REQUEST_BYTES = 8 * MAX_BYTES  # A scenario's whole text, however it is escaped
_LOOPBACK = "127.0.0.1"
# Not by `mimetypes`, which on Windows takes whatever the registry says.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_OWN_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; frame-ancestors 'none'"
# A report holds names from a stranger's record, so its scripts get an origin that the server refuses.
_REPORT_POLICY = "sandbox allow-scripts allow-downloads allow-modals"


class EditorServer(socketserver.ThreadingTCPServer):
    """It listens once it is made. `serve_forever` answers, and leaving a `with` ends the worker too."""

    daemon_threads = True
    request_queue_size = 64
    allow_reuse_address = os.name != "nt"  # On Windows that would let another program share the port.

    def __init__(self, folder: Path, port: int = 0) -> None:
        self.assets, self.api, self.token = assets(), Api(Workspace(folder)), secrets.token_urlsafe(24)
        try:
            super().__init__((_LOOPBACK, port), _Handler)
        except OSError as error:
            remedy = "Choose another, or leave it out for a free one"
            raise InputError(f"cannot listen on port {port}: {error.strerror}", remedy, Location("--port")) from None
        self.port = self.server_address[1]
        self.hosts = [f"{name}:{self.port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")]
        self.address = f"http://{self.hosts[0]}/{self.token}/"

    def server_close(self) -> None:
        super().server_close()
        self.api.workspace.worker.close()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError | TimeoutError):  # A tab was closed.
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: EditorServer
    timeout = 60
    disable_nagle_algorithm = True

    def log_message(self, format: str, *args: Any) -> None:
        """Each line would hold the token."""

    def do_GET(self) -> None:
        if (address := self._admitted()) is None:
            return
        file, policy = self.server.assets.get(address), _OWN_POLICY
        if found := re.fullmatch(r"written/(\d{1,9})/(.+)", address):
            file, policy = self._written(int(found[1]), unquote(found[2])), _REPORT_POLICY
        if file is None:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")
        else:
            self._send(HTTPStatus.OK, file.read_bytes(), _TYPES.get(file.suffix, "application/octet-stream"), policy)

    def do_POST(self) -> None:
        if (address := self._admitted()) is None:
            return
        api, status = self.server.api, HTTPStatus.OK
        try:
            reply = self._reply(address)
        except (CtblocksError, OSError) as error:
            status, reply = HTTPStatus.BAD_REQUEST, {"refused": api.short(error)}
        except Exception as error:  # A fault of ours or of a plugin must not lose what is unsaved.
            traceback.print_exc()
            status, reply = HTTPStatus.INTERNAL_SERVER_ERROR, {"refused": f"{type(error).__name__}: {error}"}
        self._send(status, json.dumps(reply, default=_listed).encode(), "application/json")

    def _admitted(self) -> str | None:
        """The address after the token. Another site's page can send requests here, also under its own name."""
        token, slash, address = self.path.partition("?")[0][1:].partition("/")
        origins = [None, *(f"http://{host}" for host in self.server.hosts)]
        if self.headers.get("Host") not in self.server.hosts or self.headers.get("Origin") not in origins:
            self._refuse(HTTPStatus.FORBIDDEN, "The editor answers only its own page.")
        elif not (slash and secrets.compare_digest(token.encode(), self.server.token.encode())):
            self._refuse(HTTPStatus.FORBIDDEN, "Open the whole address that 'ctblocks edit' printed.")
        else:
            return address
        return None

    def _reply(self, address: str) -> dict[str, Any]:
        declared = self.headers.get("Content-Length", "")
        if not re.fullmatch(r"[0-9]{1,15}", declared):
            raise InputError("the request has no length")
        if found := re.fullmatch(r"upload/(\d{1,9})/(\d{1,9})", address):
            self.server.api.receive(int(found[1]), int(found[2]), self.rfile, int(declared))
            return {}
        if int(declared) > MAX_REQUEST_BYTES:
            raise InputError(f"the request is larger than the limit of {MAX_REQUEST_BYTES:,} bytes")
        try:
            arguments = json.loads(self.rfile.read(int(declared)))
        except (ValueError, RecursionError):
            arguments = None
        if not isinstance(arguments, dict):
            raise InputError("the request is not a JSON object")
        return self.server.api.answer(address.removeprefix("api/"), arguments)

    def _written(self, number: int, name: str) -> Path | None:
        folders = self.server.api.workspace.written[number : number + 1]
        return next((each / name for each in folders if is_under(each / name, each) and (each / name).is_file()), None)

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        self._send(status, reason.encode(), "text/plain")

    def _send(self, status: HTTPStatus, content: bytes, kind: str, policy: str = _OWN_POLICY) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Content-Security-Policy", policy)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Referrer-Policy", "same-origin")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(content)


def _listed(values: np.ndarray | np.generic) -> Any:
    """JSON has no NaN, so a missing sample is null."""
    return (values if np.isfinite(values).all() else np.where(np.isfinite(values), values, np.array(None))).tolist()
