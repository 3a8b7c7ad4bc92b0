"""As much of a Confluent schema registry as its client uses, on loopback."""

import base64
import json
import re
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote
from uuid import UUID

PASSWORD = "registry-s3cret"


class MockRegistry(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://user:{PASSWORD}@127.0.0.1:{self.server_port}"
        self.schemas, self.subjects = [], {}
        self.outage = None
        """An HTTP status that a proxy answers with, or 0 to hang up."""
        self.requests = 0
        self.compiles = True
        """Whether it heeds format=serialized."""

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def add(self, subject, entry):
        if entry not in self.schemas:
            self.schemas.append(entry)
        self.subjects[subject] = self.schemas.index(entry) + 1
        return self.subjects[subject]


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        registry, path = self.server, unquote(self.path.partition("?")[0])
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        registry.requests += 1
        login = "Basic " + base64.b64encode(f"user:{PASSWORD}".encode()).decode()
        if registry.outage is not None:
            return registry.outage and self.send_error(registry.outage)
        if self.headers.get("Authorization") != login:
            return self.reply(401, {"error_code": 401, "message": "Unauthorized"})
        if found := re.fullmatch(r"/subjects/(.+?)(?:/versions(/1)?)?", path):
            number = (
                registry.subjects[found[1]]
                if found[2]
                else registry.add(found[1], json.loads(body))
            )
            about = {"id": number, "guid": str(UUID(int=number)), "subject": found[1], "version": 1}
            return self.reply(200, about | self.entry(number))
        if found := re.fullmatch("/schemas/guids/(.*)", path):
            path = f"/schemas/ids/{UUID(found[1]).int}"
        if not path.startswith("/schemas/ids/"):
            return self.reply(404, {"error_code": 404, "message": "HTTP 404 Not Found"})
        number = int(path.removeprefix("/schemas/ids/"))
        if 0 < number <= len(registry.schemas):
            return self.reply(200, self.entry(number))
        return self.reply(404, {"error_code": 40403, "message": "Schema not found"})

    do_POST = do_GET  # noqa: N815

    def entry(self, number):
        """Protobuf is kept compiled, and given so only on request."""
        entry = self.server.schemas[number - 1]
        compiled = self.server.compiles and "format=serialized" in self.path
        if entry.get("schemaType") == "PROTOBUF" and not compiled:
            return entry | {"schema": 'syntax = "proto3";'}
        return entry

    def reply(self, status, document):
        body = json.dumps(document).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass
