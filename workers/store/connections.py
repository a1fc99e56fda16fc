"""Connections to the store. They are bare ones: redis-py's client, with its pool and hooks, doubles a call's cost.

A call that finds its connection stale, or leading to a primary that a failover has demoted, is sent once more on a
new connection. Every script is safe to repeat.
"""

import asyncio
from collections.abc import Callable
from typing import Any

import hiredis
import redis
import redis.asyncio
from redis.exceptions import ConnectionError, MasterDownError, NoScriptError, ReadOnlyError

from workers.store.address import CONNECTION_OPTIONS, SILENT_SECONDS, connection_arguments
from workers.store.scripts import Script, translated_errors

MOST_CONNECTIONS = 64
DEMOTED = (ReadOnlyError, MasterDownError)


class Link:
    """One blocking connection."""

    def __init__(self, url: str) -> None:
        self._connection = redis.ConnectionPool(**connection_arguments(url)).make_connection()

    def close(self) -> None:
        self._connection.disconnect()

    def run(self, script: Script, *args: Any) -> Any:
        try:
            return self.command("EVALSHA", script.sha, 0, *args)
        except NoScriptError:
            return self.command("EVAL", script.source, 0, *args)

    def command(self, *args: Any) -> Any:
        with translated_errors():
            try:
                return self._exchange(args)
            except (ConnectionError, *DEMOTED):
                self.close()
                return self._exchange(args)

    def _exchange(self, args: tuple[Any, ...]) -> Any:
        self._connection.send_packed_command([hiredis.pack_command(args)])
        return self._connection.read_response()


class Pool:
    """Connections for an event loop. `on_failover` is called when the store turns out demoted or silent."""

    def __init__(self, url: str, on_failover: Callable[[], None]) -> None:
        # One timeout around a whole call is cheaper than redis-py's, which start a task for each write.
        options = CONNECTION_OPTIONS | {"socket_timeout": None}
        self._maker = redis.asyncio.ConnectionPool.from_url(url, **options)
        self._seconds = self._maker.connection_kwargs["socket_timeout"] or SILENT_SECONDS
        self._on_failover = on_failover
        self._places = asyncio.Semaphore(MOST_CONNECTIONS)
        self._idle: list[Any] = []
        self._outdated: set[Any] = set()
        """Opened before the last failover. Such a one might still answer reads, from data that has fallen behind."""
        self._all: set[Any] = set()

    async def close(self) -> None:
        for connection in list(self._all):
            await connection.disconnect(nowait=True)

    async def run(self, script: Script, *args: Any) -> Any:
        try:
            return await self.command("EVALSHA", script.sha, 0, *args)
        except NoScriptError:
            return await self.command("EVAL", script.source, 0, *args)

    async def command(self, *args: Any) -> Any:
        with translated_errors():
            try:
                async with asyncio.timeout(self._seconds), self._places:
                    return await self._ask(args)
            except TimeoutError:  # a primary that has frozen hangs up on nobody, and another may have its address
                self._start_afresh()
                raise

    async def _ask(self, args: tuple[Any, ...]) -> Any:
        connection = self._idle.pop() if self._idle else self._new_connection()
        try:
            return await self._exchange(connection, args)
        except ConnectionError:
            self._outdated.add(connection)
            return await self._exchange(connection, args)
        except DEMOTED:
            self._start_afresh()
            return await self._exchange(connection, args)
        finally:
            self._idle.append(connection)

    def _start_afresh(self) -> None:
        self._outdated |= self._all
        self._on_failover()

    def _new_connection(self) -> Any:
        connection = self._maker.make_connection()
        self._all.add(connection)
        return connection

    async def _exchange(self, connection: Any, args: tuple[Any, ...]) -> Any:
        if connection in self._outdated:
            self._outdated.remove(connection)
            await connection.disconnect(nowait=True)
        if not connection.is_connected:
            try:
                await connection.connect()
            except BaseException:  # a handshake that was cut off may have left the wrong database selected
                await connection.disconnect(nowait=True)
                raise
        await connection.send_packed_command(hiredis.pack_command(args))
        return await connection.read_response()
