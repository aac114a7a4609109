"""What must hold for any input. The property tests and the fuzzer share it."""

import json

from ippcodec import CodecError, Decoder, decode, dump, encode, from_json, to_json, to_typed_json, validity


def in_pieces(data, size, **options):
    decoder = Decoder(**options)
    for start in range(0, len(data), size):
        if message := decoder.feed(data[start : start + size]):
            message.data += data[start + size :]
            return message
    return decoder.close()


def outcome(function, *args, **options):
    try:
        return function(*args, **options)
    except CodecError as error:
        return str(error)


def check_attributes(attributes):
    stored = json.dumps(to_typed_json(attributes), ensure_ascii=False).encode()
    assert from_json(json.loads(stored)) == attributes
    json.dumps(to_json(attributes), ensure_ascii=False).encode()
    for one in attributes:
        (validity.problem(one) or "").encode()


def check_bytes(data):
    for lenient in (False, True):
        message = outcome(decode, data, lenient=lenient)
        assert outcome(in_pieces, data, 3, lenient=lenient) == message
        if isinstance(message, str):
            continue
        dump(message).encode()
        if lenient:
            outcome(encode, message)
        else:
            assert encode(message) == data
        for group in message.groups:
            check_attributes(group.attributes)


def check_json(data):
    attributes = outcome(from_json, data)
    if isinstance(attributes, str):
        attributes.encode()
    else:
        check_attributes(attributes)
