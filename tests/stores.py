"""A real S3 server on 127.0.0.1, and a proxy in front of it that adds delay and faults."""

import http.client
import json
import os
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote

HOST = "127.0.0.1"
KEY, SECRET = "dummy-key-id", "dummy-secret-value"
PUBLIC, PRIVATE = "open-hubs", "closed-hubs"
_START_SECONDS = 90
_SERVICES = ("master", "volume", "filer", "s3")


def environment(endpoint):
    """The variables that keep every client on `endpoint`, and away from any real credentials."""
    return {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "NO_PROXY": HOST,
        "no_proxy": HOST,
    }


def _free_ports(count):
    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server((HOST, 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in sockets]


@contextmanager
def seaweed(program, folder):
    """Run SeaweedFS with its data in `folder`, and yield the port of its S3 service."""
    owner = {"credentials": [{"accessKey": KEY, "secretKey": SECRET}]}
    identities = [
        {"name": "owner", "actions": ["Admin", "Read", "Write", "List"], **owner},
        {"name": "anonymous", "actions": [f"Read:{PUBLIC}", f"List:{PUBLIC}"]},
    ]
    (folder / "s3.json").write_text(json.dumps({"identities": identities}))
    names = [f"-{service}.port{kind}" for service in _SERVICES for kind in ("", ".grpc")]
    ports = dict(zip(names, _free_ports(len(names)), strict=True))
    command = [program, "server", f"-dir={folder}", "-s3", f"-s3.config={folder / 's3.json'}"]
    command += [f"-{flag}={HOST}" for flag in ("ip", "ip.bind", "s3.ip.bind")]
    command += ["-master.telemetry=false", "-s3.port.iceberg=0", "-master.raftHashicorp"]
    command += ["-master.volumeSizeLimitMB=256", "-volume.max=40", "-volume.minFreeSpace=0"]
    command += [f"{name}={port}" for name, port in ports.items()]
    with (folder / "log").open("wb") as log:
        server = subprocess.Popen(command, stdout=log, stderr=log, cwd=folder)
    try:
        for _ in range(10 * _START_SECONDS):
            with suppress(OSError), socket.create_connection((HOST, ports["-s3.port"]), 1):
                break
            assert server.poll() is None, (folder / "log").read_text()[-2000:]
            time.sleep(0.1)
        yield ports["-s3.port"]
    finally:
        server.kill()
        server.wait()


class _Forwarder(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def _answer(self, status, headers, body):
        self.send_response_only(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def forward(self):
        proxy, body = self.server, self.rfile.read(int(self.headers.get("Content-Length", 0)))
        proxy.requests.append((self.command, unquote(self.path)))
        fault = proxy.fault(self.command, unquote(self.path))
        time.sleep(proxy.delay)
        self.close_connection = fault in ("reset", "cut", "silence")
        if fault == "silence":
            proxy.is_closing.wait(60)
        elif isinstance(fault, int):
            self._answer(fault, {"Content-Length": "0"}, b"")
        elif fault != "reset":
            connection = http.client.HTTPConnection(HOST, proxy.behind, timeout=60)
            headers = {x: y for x, y in self.headers.items() if x.lower() != "expect"}
            connection.request(self.command, self.path, body, headers)
            response = connection.getresponse()
            content = response.read()
            connection.close()
            headers = {x: y for x, y in response.getheaders() if x != "Transfer-Encoding"}
            headers.setdefault("Content-Length", str(len(content)))
            proxy.sizes.append(len(content))
            kept = len(content) // 2 if fault == "cut" else None
            self._answer(response.status, headers, content[:kept])

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = forward


class Proxy(ThreadingHTTPServer):
    """Forwards to the port `behind`, after `delay` seconds, and records requests and their sizes.

    `fault` gets a request's method and path. It may return a status, "reset", "cut" or "silence".
    """

    request_queue_size = 256

    def __init__(self, behind):
        super().__init__((HOST, 0), _Forwarder)
        self.behind, self.url = behind, f"http://{HOST}:{self.server_port}"
        self.delay, self.fault = 0, lambda method, path: None
        self.requests, self.sizes, self.is_closing = [], [], threading.Event()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def handle_error(self, *_):
        pass  # A client that has given up closes its connection.

    def __exit__(self, *_):
        self.is_closing.set()
        self.shutdown()
        self.server_close()
