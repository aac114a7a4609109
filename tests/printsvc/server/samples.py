"""Sound conversations that use much of each protocol, for tests and the fuzzer to damage."""

from h2.connection import H2Connection

from printsvc.server.http2.frames import PREFACE

HTTP1 = (
    b"POST /printers/a%20b?c HTTP/1.1\r\nHost: [::1]:631\r\nContent-Type: application/ipp\r\n"
    b"Expect: 100-continue\r\nTransfer-Encoding: chunked\r\n\r\n"
    b"8;x\r\n\2\0\0\6\0\0\0\1\r\n0\r\nLate: 1\r\n\r\n"
    b"POST http://localhost/api/ HTTP/1.1\r\nConnection: Upgrade\r\nUpgrade: h2c\r\n"
    b"Content-Length: 2\r\n\r\nok"
    b"OPTIONS * HTTP/1.0\r\nX-Forwarded-For: 192.0.2.1\r\nCookie: a\r\nCookie: b\r\n\r\n"
)


def _http2():
    client, head = H2Connection(), [(":scheme", "https"), (":authority", "localhost"), (":path", "/a?b")]
    client.initiate_connection()
    client.send_headers(1, [(":method", "POST"), *head, ("content-length", "4"), ("expect", "100-continue")])
    client.send_data(1, b"ab", pad_length=2)
    client.send_headers(3, [(":method", "GET"), *head], end_stream=True, priority_weight=9)
    client.ping(bytes(8))
    client.send_headers(5, [(":method", "POST"), *head, ("content-type", "application/ipp")])
    client.reset_stream(3)
    client.increment_flow_control_window(9, 1)
    client.send_data(1, b"cd", end_stream=True)
    client.send_headers(5, [("late", "1")], end_stream=True)
    client.close_connection()
    return client.data_to_send().removeprefix(PREFACE)


HTTP2 = _http2()
