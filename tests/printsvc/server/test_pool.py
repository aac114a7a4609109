import asyncio

from django.db import connection, connections

from printsvc.server.pool import Pool


def test_no_thread_keeps_a_pooled_connection_between_pieces_of_work(db):
    """There are more threads than connections, and a wait's probe or a download's piece is no request."""

    def kept():
        found = connection.connection is not None
        connections.close_all()
        return found

    async def after_a_query():
        pool, answer = Pool(loop := asyncio.get_running_loop(), 1, "test"), loop.create_future()
        pool.submit(lambda: connection.cursor().execute("SELECT 1"))
        pool.submit(kept, answer.set_result)
        pool.close()
        return await asyncio.wait_for(answer, 30)

    assert asyncio.run(after_a_query()) == (connection.vendor == "sqlite")
