"""A loopback port in front of another, as a link that is long or narrow. It counts what crosses it."""

import asyncio
import contextlib
import threading
import time


class Relay:
    """`delay` is for a round trip, in seconds. `rate` is bytes a second, towards the server."""

    def __init__(self, port, *, delay=0.0, rate=None):
        self.target, self.delay, self.rate = port, delay, rate
        self.round_trips = 0  # Times that a client began to speak, and so will wait for an answer.
        self.heard = lambda data: None  # Called with what a client says.

    def __enter__(self):
        self.loop = asyncio.new_event_loop()
        self.server = self.loop.run_until_complete(asyncio.start_server(self._serve, "127.0.0.1"))
        self.port = self.server.sockets[0].getsockname()[1]
        self.thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self.thread.start()
        return self

    def __exit__(self, *_):
        asyncio.run_coroutine_threadsafe(self._close(), self.loop).result(10)
        self.loop.call_soon_threadsafe(self.loop.stop)
        self.thread.join()
        self.loop.close()

    async def _close(self):
        self.server.close()
        for task in (others := asyncio.all_tasks() - {asyncio.current_task()}):
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)

    async def _serve(self, from_client, to_client):
        from_server, to_server = await asyncio.open_connection("127.0.0.1", self.target)
        answered = True

        async def up():
            nonlocal answered
            free_at = 0
            while data := await from_client.read(1 << 16):
                self.round_trips += answered
                answered = False
                self.heard(data)
                now = time.monotonic()
                if self.rate:  # A late wake-up is made up for.
                    free_at = max(free_at, now - 0.01) + len(data) / self.rate
                await asyncio.sleep(max(self.delay, free_at - now))
                to_server.write(data)
                await to_server.drain()
            to_server.write_eof()

        async def down():
            nonlocal answered
            while data := await from_server.read(1 << 16):
                answered = True
                to_client.write(data)
                await to_client.drain()
            to_client.write_eof()

        with contextlib.suppress(OSError, asyncio.CancelledError):
            await asyncio.gather(up(), down())
        to_client.close()
        to_server.close()
