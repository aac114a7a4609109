"""Small, distinct documents for tests. The same arguments always give the same bytes."""

import io

A4, A5, LETTER = (595.28, 841.89), (419.53, 595.28), (612, 792)  # In points.


def pdf(text="A test page", pages=1, size=A4):
    """Each page shows the text and "Page N". The text is in the file uncompressed, in Windows-1252."""
    shown = str(text).encode("cp1252", "backslashreplace")
    for special in (b"\\", b"(", b")"):
        shown = shown.replace(special, b"\\" + special)
    content = b"BT /F1 24 Tf 72 %d Td (%s) Tj 0 -36 Td (Page %d) Tj ET"
    return drawn([content % (size[1] - 96, shown, number + 1) for number in range(pages)], size)


def drawn(contents, size=A4, *, page=b"", catalog=b"", objects=()):
    """A PDF of these content streams, with Helvetica as /F1.

    `page` (or a list, one for each) and `catalog` are further entries. `objects` are numbered from 4.
    """
    first = 4 + len(objects)
    kids = b" ".join(b"%d 0 R" % (first + 2 * index) for index in range(len(contents)))
    bodies = [
        b"<< /Type /Catalog /Pages 2 0 R %s >>" % catalog,
        b"<< /Type /Pages /Kids [%s] /Count %d /MediaBox [0 0 %.2f %.2f] " % (kids, len(contents), *size)
        + b"/Resources << /Font << /F1 3 0 R >> >> >>",
        b"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>",
        *objects,
    ]
    for index, content in enumerate(contents):
        entries = page[index] if isinstance(page, list) else page
        bodies.append(b"<< /Type /Page /Parent 2 0 R /Contents %d 0 R %s >>" % (len(bodies) + 2, entries))
        bodies.append(content if content.startswith(b"<<") else stream(content))
    data, table = bytearray(b"%PDF-1.4\n%\xe2\xe3\xcf\xd3\n"), bytearray(b"0000000000 65535 f \n")
    for number, body in enumerate(bodies, start=1):
        table += b"%010d 00000 n \n" % len(data)
        data += b"%d 0 obj\n%s\nendobj\n" % (number, body)
    count = len(bodies) + 1
    end = b"xref\n0 %d\n%strailer\n<< /Size %d /Root 1 0 R >>\nstartxref\n%d\n%%%%EOF\n"
    return bytes(data + end % (count, table, count, len(data)))


def stream(data, entries=b""):
    return b"<< /Length %d %s >>\nstream\n%s\nendstream" % (len(data), entries, data)


def picture(kind="JPEG", size=(300, 400), mode="RGB", **options):
    """Blue, with a red top left quarter."""
    from PIL import Image

    image = Image.new("RGB", size, "blue")
    image.paste("red", (0, 0, size[0] // 2, size[1] // 2))
    return saved(image.convert(mode), kind, **options)


def saved(image, kind, **options):
    file = io.BytesIO()
    image.save(file, kind, **options)
    return file.getvalue()


def locked_pdf(password="secret"):
    """With an empty password it is encrypted, yet anyone can open it."""
    import pikepdf

    file = io.BytesIO()
    with pikepdf.open(io.BytesIO(pdf())) as document:
        document.save(file, encryption=pikepdf.Encryption(user=password, owner="owner"))
    return file.getvalue()


def docx():
    import zipfile

    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name in ("[Content_Types].xml", "word/document.xml"):
            archive.writestr(zipfile.ZipInfo(name), "<document/>")
    return file.getvalue()
