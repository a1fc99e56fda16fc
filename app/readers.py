"""Reader processes, which do large conversions under a cap on time and memory, and away from the API's GIL.

The API hands one two open files, for the input and the output, and a line of JSON; it answers with a line of JSON.
"""

import asyncio
import gc
import logging
import os
import socket
import subprocess
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import orjson
import psutil

from app.bodies import too_large
from app.conversions import CONVERSIONS, READS_A_BODY, Caps, Conversion, Converted, Fields, job_from_file
from app.errors import RETRY_AFTER, ApiError, refusal
from app.settings import Settings
from app.spool import Spool
from app.unpacking import InflatedTooFarError, unpack
from solvers import InputError
from solvers.warm_up import warm_up_readers
from workers import records
from workers.faults import fault, input_fault, readable_size
from workers.logs import configure_logs
from workers.processes import set_title
from workers.versions import UnknownFormatError

TICK_SECONDS = 0.1

log = logging.getLogger("app.readers")


def convert(conversion: Conversion, data: bytes, caps: Caps, arguments: Fields) -> Converted:
    try:
        return (_read_body if conversion in READS_A_BODY else _write_reply)(conversion, data, caps, arguments)
    except UnknownFormatError as error:
        raise refusal(503, f"{error}; try again once it has been upgraded", RETRY_AFTER) from None


def _write_reply(conversion: Conversion, data: bytes, caps: Caps, arguments: Fields) -> Converted:
    if not caps.is_isolated and records.opened_size(data) > caps.body:
        raise InflatedTooFarError
    return conversion(data, caps, **arguments)


def _read_body(conversion: Conversion, data: bytes, caps: Caps, arguments: Fields) -> Converted:
    content, fixed = unpack(data, caps.body, is_isolated=caps.is_isolated)
    if fixed is None:
        return conversion(content, caps, **arguments)
    if conversion is not job_from_file:
        raise InputError("form.fixed", "goes with a CSV or xlsx file, to /v1/jobs/upload; in JSON, `fixed` is a field")
    return conversion(content, caps, fixed=fixed, **arguments)


class Reader:
    def __init__(self, settings: Settings) -> None:
        self._socket, theirs = socket.socketpair()
        self._socket.setblocking(False)
        self._seconds = settings.max_reading_seconds
        self._memory = settings.max_reading_memory
        paths = os.pathsep.join([str(Path(__file__).parents[1]), *filter(None, sys.path)])
        environment = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
        with theirs:
            command = [sys.executable, "-P", "-m", "app.readers"]
            self._process = subprocess.Popen(command, stdin=theirs.fileno(), env=environment, start_new_session=True)
        self._is_ready = False

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def kill(self) -> None:
        self._process.kill()
        self._socket.close()

    async def ready(self) -> None:
        if not self._is_ready:
            self._is_ready = await self._reply()

    async def ask(self, request: Fields, source: Spool, output: Spool) -> Fields:
        await self.ready()
        socket.send_fds(self._socket, [b" "], [source.fileno(), output.fileno()])
        await asyncio.get_running_loop().sock_sendall(self._socket, orjson.dumps(request) + b"\n")
        reply = asyncio.create_task(self._reply())
        try:
            for _ in range(max(1, round(self._seconds / TICK_SECONDS))):
                if (await asyncio.wait([reply], timeout=TICK_SECONDS))[0]:
                    return reply.result()
                with suppress(psutil.Error):
                    if psutil.Process(self._process.pid).memory_info().rss > self._memory:
                        raise _too_heavy(f"more memory than the limit of {readable_size(self._memory)}")
            raise _too_heavy(f"longer than the limit of {self._seconds:g} s")
        finally:
            reply.cancel()
            await asyncio.wait([reply])

    async def _reply(self) -> Any:
        line = bytearray()
        while not line.endswith(b"\n"):
            piece = await asyncio.get_running_loop().sock_recv(self._socket, 1 << 16)
            if not piece:
                raise refusal(503, "the process that was reading this died; try again shortly", RETRY_AFTER)
            line += piece
        return orjson.loads(line)


def _too_heavy(need: str) -> ApiError:
    return refusal(413, f"this is too large: converting it takes {need}; the binary form and sparse matrices take less")


class Readers:
    """One is started beforehand, and others when it is busy."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._idle: list[Reader] = []

    async def start(self) -> None:
        self._idle.append(Reader(self._settings))
        await self._idle[0].ready()

    def close(self) -> None:
        for reader in self._idle:
            reader.kill()

    async def run(self, conversion: Conversion, source: Spool, caps: Caps, arguments: Fields) -> tuple[Fields, Spool]:
        request, output = {"conversion": conversion.__name__, "caps": asdict(caps), "arguments": arguments}, Spool()
        self._idle = [reader for reader in self._idle if reader.is_alive]
        reader = self._idle.pop() if self._idle else Reader(self._settings)
        try:
            reply = await reader.ask(request, source, output)
        except BaseException:
            reader.kill()
            output.close()
            raise
        self._idle.append(reader)
        if "fault" in reply:
            output.close()
            raise ApiError(reply["fault"], RETRY_AFTER if reply["fault"]["status"] == 503 else None)
        return reply["summary"], output.reloaded()


def _answer(request: Fields, source: int, output: int) -> Fields:
    caps = Caps(**request["caps"])
    try:
        with open(source, "rb") as reading, open(output, "wb") as writing:
            reading.seek(0)
            summary, data = convert(CONVERSIONS[request["conversion"]], reading.read(), caps, request["arguments"])
            writing.write(data)
    except InputError as error:
        return {"fault": input_fault([error])}
    except ApiError as error:
        return {"fault": error.document}
    except InflatedTooFarError:
        return {"fault": too_large(caps.body, " once it is decompressed").document}
    except MemoryError:
        return {"fault": _too_heavy("more memory than there is").document}
    except OSError as error:
        return {"fault": fault(503, f"the server is short of a resource ({error.strerror}); try again shortly")}
    except Exception:
        log.exception("a conversion failed")
        return {"fault": fault(500, "the server met an error of its own; its log has more")}
    return {"summary": summary}


def _serve_the_api() -> None:
    """Runs until the API closes its end."""
    set_title("reader")
    configure_logs("info")
    warm_up_readers()
    gc.freeze()  # a document's many lists set off collections, which need not look through the libraries' objects
    with suppress(ConnectionError), socket.socket(fileno=sys.stdin.fileno()) as api, api.makefile("rb") as lines:
        api.sendall(b"true\n")
        while files := socket.recv_fds(api, 1, 2)[1]:
            api.sendall(orjson.dumps(_answer(orjson.loads(lines.readline()), *files)) + b"\n")


if __name__ == "__main__":
    _serve_the_api()
