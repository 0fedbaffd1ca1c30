"""Run the workbench on a free port: as a real `rfx serve`, or in a thread of this process."""

import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx

from rfexposure.web.app import WorkbenchServer, address_of, create_app, listen


@dataclass
class Server:
    """`client` carries the token."""

    process: subprocess.Popen | None
    root: Path | None
    address: str
    token: str | None
    client: httpx.Client
    stop: Callable[[], None] | None = None

    def write(self, name, text):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
        return path


def client_of(address, token):
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    return httpx.Client(base_url=address, headers=headers, timeout=120, trust_env=False)


@contextmanager
def serving(folder=None, program=("-m", "rfexposure"), **options):
    environment = {name: value for name, value in os.environ.items() if name != "RFX_RULES_PATH"}
    command = [sys.executable, *program, "serve", *([str(folder)] if folder else []), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment, **options) as process:
        try:
            address, token = re.search(
                r"(http://127\.0\.0\.1:\d+/)(?:\?token=(\w+))?", process.stdout.readline()
            ).groups()
            with client_of(address, token) as client:
                yield Server(process, folder, address, token, client, process.kill)
        finally:
            process.kill()


@contextmanager
def serving_here(folder):
    """Spares each test the start of a process, and the compiling of the rules."""
    server = WorkbenchServer(create_app(folder=folder))
    with listen(0) as listener:
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        address, token = address_of(listener), server.served.token

        def stop():
            server.should_exit = True
            thread.join(120)

        thread.start()
        try:
            with client_of(address, token) as client:
                yield Server(None, folder, address, token, client, stop)
        finally:
            stop()
