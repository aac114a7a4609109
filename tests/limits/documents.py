"""Documents that are small to send and large to open, and some that are simply large."""

import io
import struct
import zlib

MIB = 1 << 20
A4 = b"/MediaBox [0 0 595 842]"
SQUARE = b"100 100 200 200 re f"


def write_pdf(file, *objects):
    """Object 1 is the catalogue, and `objects` follow from 2. A pair is a stream: its keys and its bytes.

    A number in place of the bytes leaves that many zeros, as a hole in the file.
    """
    file.write(b"%PDF-1.4\n")
    offsets = []
    for number, content in enumerate([b"<< /Type /Catalog /Pages 2 0 R >>", *objects], start=1):
        offsets.append(file.tell())
        file.write(b"%d 0 obj\n" % number)
        if isinstance(content, tuple):
            keys, data = content
            hole = isinstance(data, int)
            file.write(b"<< %b /Length %d >>\nstream\n" % (keys, data if hole else len(data)))
            file.seek(data, io.SEEK_CUR) if hole else file.write(data)
            content = b"\nendstream"
        file.write(content + b"\nendobj\n")
    table, count = file.tell(), len(offsets) + 1
    file.write(b"xref\n0 %d\n0000000000 65535 f \n" % count)
    file.writelines(b"%010d 00000 n \n" % offset for offset in offsets)
    file.write(b"trailer\n<< /Size %d /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n" % (count, table))
    return file


def pdf(*objects):
    return write_pdf(io.BytesIO(), *objects).getvalue()


def _tree(kids, count):
    references = b" ".join(b"%d 0 R" % kid for kid in kids)
    return b"<< /Type /Pages /Kids [%b] /Count %d >>" % (references, count)


def one_page(content=(b"", SQUARE), *more, box=A4):
    """The objects of a PDF. The first of `more` is object 5, which the page knows as /X."""
    resources = b"/Resources << /XObject << /X 5 0 R >> >>" if more else b""
    page = b"<< /Type /Page /Parent 2 0 R %b /Contents 4 0 R %b >>" % (box, resources)
    return [_tree([3], 1), page, content, *more]


PAGE = pdf(*one_page())


def pages(count):
    return pdf(_tree(range(3, 3 + count), count), *[b"<< /Type /Page /Parent 2 0 R %b >>" % A4] * count)


def page_tree_bomb(levels):
    """Each node lists the next one ten times."""
    nodes = [_tree([3 + level] * 10, 10 ** (levels - level)) for level in range(levels)]
    return pdf(*nodes, b"<< /Type /Page %b >>" % A4)


def picture(width, height, data):
    """The objects of a PDF whose page is one grey picture."""
    keys = b"/Subtype /Image /Width %d /Height %d /ColorSpace /DeviceGray" % (width, height)
    return one_page((b"", b"500 0 0 500 50 50 cm /X Do"), (keys + b" /BitsPerComponent 8", data))


def nested_forms(levels):
    """Each form draws the next one ten times."""
    keys = b"/Subtype /Form /BBox [0 0 595 842]"
    inner = b" /Resources << /XObject << /X %d 0 R >> >>"
    forms = [(keys + inner % (6 + level), b"/X Do " * 10) for level in range(levels)]
    return pdf(*one_page((b"", b"/X Do"), *forms, (keys, SQUARE)))


def deflated(mebibytes, start=b""):
    """A raw deflate stream of `start` and that many zeros. One block is repeated, so it is quick to make."""
    packer = zlib.compressobj(9, wbits=-15)
    first = packer.compress(start) + packer.flush(zlib.Z_FULL_FLUSH)
    block = packer.compress(bytes(MIB)) + packer.flush(zlib.Z_FULL_FLUSH)
    return first + block * mebibytes + packer.flush()


def zlib_zeros(mebibytes):
    return b"\x78\xda" + deflated(mebibytes) + struct.pack(">HH", mebibytes * MIB % 65521, 1)


def png(side):
    """A square of one-bit pixels. Its rows, with their filter bytes, fill whole mebibytes."""
    size, rest = divmod(side * (1 + (side - 8) // 8), MIB)
    assert not rest
    header = struct.pack(">IIBBBBB", side - 8, side, 1, 0, 0, 0, 0)
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        for kind, data in [(b"IHDR", header), (b"IDAT", zlib_zeros(size)), (b"IEND", b"")]
    )
