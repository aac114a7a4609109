"""A real SMTP server."""

import email
import email.policy
import re

from aiosmtpd.controller import Controller

from tests.support.programs import free_port


class Inbox:
    def __init__(self, **options):
        self.messages, self.refusals, self.envelopes = [], {}, []
        self.server = Controller(
            self, "127.0.0.1", free_port(), ready_timeout=60, server_hostname="test", **options
        )
        self.address = f"127.0.0.1:{self.server.port}"

    def __enter__(self):
        self.server.start()
        return self

    def __exit__(self, *_):
        self.server.stop()

    async def handle_RCPT(self, server, session, envelope, address, options):
        envelope.rcpt_tos.append(address)
        return self.refusals.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        self.envelopes.append(envelope)
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


def link_in(message):
    return re.search(r"http://\S+/set-password/\S+", message.get_content())[0]
