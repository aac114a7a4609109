"""LPrint in front of a Zebra that is a socket, and the labels that come out of it."""

import contextlib
import re
import socketserver
import subprocess
import threading

from PIL import Image, ImageOps

from tests.support import needs
from tests.support.programs import _program

_ANSWERS = {
    b"~HQES": b"\x02PRINTER STATUS\r\n ERRORS: 0 00000000 00000000\r\n WARNINGS: 0 00000000 00000000\r\n\x03",
    b"~HS": b"\x02030,0,0,1229,000,0,0,0,000,0,0,0\x03\r\n",
}


class _Zebra(socketserver.BaseRequestHandler):
    def handle(self):
        with contextlib.suppress(ConnectionError):
            while data := self.request.recv(1 << 16):
                self.server.received += data
                for question in re.findall(b"|".join(_ANSWERS), data):
                    self.request.sendall(_ANSWERS[question])


@contextlib.contextmanager
def lprint(driver="zpl_4inch-203dpi-dt"):
    """`received` has what reached the Zebra."""
    needs.lab()
    program = needs.program("lprint")
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Zebra) as zebra, _program() as server:
        zebra.daemon_threads, zebra.received = True, bytearray()
        threading.Thread(target=zebra.serve_forever, args=(0.02,), daemon=True).start()
        # Its state and its control socket stay in the test's folder.
        apart = ["env", *(f"{name}={server.home}" for name in ("HOME", "TMPDIR", "SNAP_COMMON")), program]
        server.command = [
            *apart,
            "server",
            "-o",
            f"server-port={server.port}",
            "-o",
            "listen-hostname=localhost",
        ]
        server.received, server.uri = zebra.received, f"ipp://localhost:{server.port}/ipp/print/zebra"
        try:
            server.start()
            add = ["add", "-d", "zebra", "-m", driver, "-v", f"socket://127.0.0.1:{zebra.server_address[1]}"]
            subprocess.run([*apart, *add], check=True, capture_output=True, timeout=60)
            yield server
        finally:
            zebra.shutdown()


def graphics(zpl):
    """The picture of each ~DG command, whose rows are hexadecimal with ZPL's own run lengths."""
    pictures = []
    for total, width, data in re.findall(r"~DG[^,]*,(\d+),(\d+),([^^~]*)", zpl.decode()):
        digits, rows, row, count = 2 * int(width), [], "", 0
        for sign in "".join(data.split()):
            if "G" <= sign <= "Y":
                count += ord(sign) - ord("F")
            elif "g" <= sign <= "z":
                count += 20 * (ord(sign) - ord("f"))
            elif sign in ",!:":
                row = rows[-1] if sign == ":" else row.ljust(digits, "0" if sign == "," else "F")
            else:
                row, count = row + sign * (count or 1), 0
            if len(row) >= digits:
                rows.append(row)
                row = ""
        size = (8 * int(width), int(total) // int(width))
        pictures.append(
            ImageOps.invert(Image.frombytes("1", size, bytes.fromhex("".join(rows))).convert("L"))
        )
    return pictures
