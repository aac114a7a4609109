"""HTTP/2 on one connection: hands each frame to its stream, and bounds the streams."""

import logging
from time import monotonic
from typing import Any

from h2 import events
from h2.config import H2Configuration
from h2.connection import H2Connection
from h2.errors import ErrorCodes
from h2.exceptions import ProtocolError
from h2.settings import SettingCodes, Settings
from hpack import HPACKError
from hyperframe.frame import GoAwayFrame

from printsvc.server.capacity import Capacity, Occupant
from printsvc.server.channel import Channel
from printsvc.server.exchange import Exchange
from printsvc.server.http2.frames import MAX_HEADER_BLOCK, PREFACE, Allowance, Frame, Splitter
from printsvc.server.http2.streams import Stream
from printsvc.server.requests import MAX_HEAD_SIZE
from printsvc.server.shared import Shared

MAX_STREAMS = 100  # RFC 9113 6.5.2 advises no fewer, and clients count on it until our SETTINGS arrive.
STREAM_WINDOW = 512 * 1024  # What a body can add in memory while the disk lags.
CONNECTION_WINDOW = 4 * STREAM_WINDOW
MAX_UNSENT = 1 << 20  # A client that leaves this much unread is not listened to until it has caught up.

log = logging.getLogger(__name__)


class _Connection(H2Connection):
    MAX_CLOSED_STREAMS = 10 * MAX_STREAMS  # h2's own 65,536 would take megabytes for each connection.
    DEFAULT_MAX_HEADER_LIST_SIZE = MAX_HEADER_BLOCK

    def __init__(self) -> None:
        super().__init__(H2Configuration(client_side=False))
        limits = {
            SettingCodes.MAX_HEADER_LIST_SIZE: MAX_HEAD_SIZE,
            SettingCodes.INITIAL_WINDOW_SIZE: STREAM_WINDOW,
        }
        streams = {SettingCodes.MAX_CONCURRENT_STREAMS: MAX_STREAMS}
        self.local_settings = Settings(client=False, initial_values=limits | streams)
        self.initiate_connection()
        # For a stream too many h2 would end the connection, and so lose the others' answers (RFC 9113 5.1.2).
        self.local_settings = Settings(client=False, initial_values=limits)
        self.increment_flow_control_window(CONNECTION_WINDOW - self.inbound_flow_control_window)
        self.receive_data(PREFACE)  # The splitter checks the client's own.


class Http2:
    def __init__(self, shared: Shared, channel: Channel, capacity: Capacity[Any], owner: Occupant) -> None:
        self.shared = shared
        self.channel = channel
        self.h2: H2Connection = _Connection()
        self.allowance = Allowance()
        self.idle_since = monotonic()  # Pings do not count.
        self._capacity, self._owner = capacity, owner
        self._splitter = Splitter()
        self._streams: dict[int, Stream] = {}
        self._last_accepted = 0
        self._going_away = False
        self.flush()  # Our SETTINGS come first, whatever the client begins with (RFC 9113 3.4).

    # What the connection calls

    @property
    def exchanges(self) -> list[Exchange]:
        return [stream.exchange for stream in self._streams.values()]

    def feed(self, data: bytes) -> None:
        try:
            for frame in self._splitter.feed(data):
                self._receive(frame)
        except ProtocolError as error:
            log.debug("HTTP/2 with %s failed: %r", self.channel.environ["REMOTE_ADDR"], error)
            self.h2.clear_outbound_data_buffer()  # h2's own GOAWAY, where it made one, gives no reason.
            code = error.error_code
            if code == ErrorCodes.PROTOCOL_ERROR and isinstance(error.__cause__, HPACKError):
                code = ErrorCodes.COMPRESSION_ERROR  # RFC 9113 4.3
            self._send_goaway(code, str(error))
            self.channel.close()
        self.advance()

    def advance(self) -> None:
        for stream in list(self._streams.values()):
            stream.advance()
        self.flush()

    def end_of_input(self) -> None:
        self.channel.close()

    def wind_down(self) -> None:
        self._go_away()
        self.flush()

    def check_time(self, now: float) -> None:
        for stream in list(self._streams.values()):
            stream.check_time(now)
        if self.channel.unsent:
            self.idle_since = now
        elif not self._streams and now - self.idle_since > self.shared.timeout:
            self.wind_down()

    def release(self) -> None:
        for stream_id, stream in list(self._streams.items()):
            stream.release()
            self.forget(stream_id)

    # What the streams call

    def flush(self) -> None:
        if self.channel.open:
            self.channel.send(self.h2.data_to_send())
            self.channel.read(self.channel.unsent < MAX_UNSENT)
            if self._going_away and not self._streams:
                self.channel.close()

    def forget(self, stream_id: int) -> None:
        if self._streams.pop(stream_id, None):
            self._capacity.further_streams -= bool(self._streams)
            self.idle_since = monotonic()

    def _receive(self, frame: Frame) -> None:
        if frame.type == GoAwayFrame.type and not frame.stream_id:
            self.allowance.spend()
            self._go_away()  # Told of it, h2 would not let the streams in flight finish (RFC 9113 6.8).
            return
        self.channel.send(self.h2.data_to_send())  # What earlier frames were owed must outlive an error.
        useful = False
        for event in self.h2.receive_data(frame.wire):
            stream = self._streams.get(getattr(event, "stream_id", 0))
            if isinstance(event, events.RequestReceived):
                self._open(event.stream_id, event.headers)
            elif stream is None or stream.closed:
                continue
            elif isinstance(event, events.DataReceived):
                stream.add(event.data, event.flow_controlled_length)
                useful = bool(event.data)
            elif isinstance(event, events.StreamEnded):
                stream.end_of_input()
            elif isinstance(event, events.StreamReset):
                stream.release()
                stream.advance()
                self.allowance.spend(Allowance.FOR_A_RESET)
        if not useful:
            self.allowance.spend()

    def _open(self, stream_id: int, headers: list[Any]) -> None:
        further = bool(self._streams)
        if (
            self._going_away
            or len(self._streams) >= MAX_STREAMS
            or (further and not self._capacity.make_room(sparing=self._owner))
        ):
            # The client may safely ask again, as nothing was done (RFC 9113 8.7).
            self.h2.reset_stream(stream_id, ErrorCodes.REFUSED_STREAM)
            self.allowance.spend(Allowance.FOR_A_RESET)
        else:
            self._streams[stream_id] = Stream(self, stream_id, headers)
            self._capacity.further_streams += further
            self._last_accepted = stream_id

    def _go_away(self) -> None:
        if not self._going_away:
            self._going_away = True
            self.channel.send(self.h2.data_to_send())
            self._send_goaway(ErrorCodes.NO_ERROR)

    def _send_goaway(self, code: int, reason: str = "") -> None:
        """Not through h2, which sends nothing after its own."""
        frame = GoAwayFrame(0, self._last_accepted, code, reason[:200].encode(errors="replace"))
        self.channel.send(frame.serialize())
