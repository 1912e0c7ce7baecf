"""Thrift's compact protocol, as much as a Parquet footer needs. What is read can be written back unchanged.

A struct is {field number: [type, value]}, and a list is (type, values). Integers stay in their zigzag form, in which a
count or an offset is simply doubled.
"""

from typing import Any

Struct = dict[int, list[Any]]

TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST, SET, MAP, STRUCT = range(1, 13)
_INTEGERS = (I16, I32, I64)
_FIXED_BYTES = {TRUE: 1, FALSE: 1, BYTE: 1, DOUBLE: 8}  # a truth value takes a byte only in a list


def decode(data: bytes) -> Struct:
    at = 0

    def take(size: int) -> bytes:
        nonlocal at
        at += size
        return data[at - size : at]

    def varint() -> int:
        nonlocal at
        number = shift = 0
        while True:
            byte = data[at]
            at += 1
            number |= (byte & 0x7F) << shift
            if byte < 0x80:
                return number
            shift += 7

    def value(kind: int) -> Any:
        if kind in _INTEGERS:
            return varint()
        if kind == STRUCT:
            return struct()
        if kind in (LIST, SET):
            size, item = divmod(take(1)[0], 16)
            return item, [value(item) for _ in range(varint() if size == 15 else size)]
        return take(varint() if kind == BINARY else _FIXED_BYTES[kind])

    def struct() -> Struct:
        nonlocal at
        fields, number = {}, 0
        while header := data[at]:
            at += 1
            kind = header & 15
            number = number + (header >> 4) if header >> 4 else varint() >> 1
            fields[number] = [kind, None if kind in (TRUE, FALSE) else value(kind)]
        at += 1
        return fields

    return struct()


def encode(fields: Struct) -> bytes:
    """A struct within it may be given as the bytes that it has been encoded to already."""
    out = bytearray()

    def varint(number: int) -> None:
        while number >= 0x80:
            out.append(number & 0x7F | 0x80)
            number >>= 7
        out.append(number)

    def value(kind: int, given: Any) -> None:
        if kind in _INTEGERS:
            varint(given)
        elif isinstance(given, dict):
            struct(given)
        elif kind in (LIST, SET):
            item, values = given
            out.append(min(len(values), 15) << 4 | item)
            if len(values) >= 15:
                varint(len(values))
            for each in values:
                value(item, each)
        elif given is not None:
            if kind == BINARY:
                varint(len(given))
            out.extend(given)

    def struct(fields: Struct) -> None:
        last = 0
        for number, (kind, given) in fields.items():
            if 0 < number - last <= 15:
                out.append((number - last) << 4 | kind)
            else:
                out.append(kind)
                varint(number << 1)
            value(kind, given)
            last = number
        out.append(0)

    struct(fields)
    return bytes(out)
