"""Names the binary format of a refused message, so that its sender knows what to change."""

import re

MAGIC = b"\0"  # starts Confluent Schema Registry's header, before a schema's id in 4 bytes
HEADER_BYTES = 5
MOST_FIELDS = 200  # that are looked at, to tell Protobuf from other bytes

_CONTROL = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")
_VARINT = re.compile(rb"[\x80-\xff]{0,9}[\x00-\x7f]")
_SIGNATURES = {
    b"Obj\x01": "an Avro container file",
    b"\xc3\x01": "Avro in its single-object encoding",
    b"\x1f\x8b": "compressed with gzip",
}
_FIXED_BYTES = {1: 8, 5: 4}  # by Protobuf's wire type


def is_framed(raw: bytes) -> bool:
    """Whether `raw` starts with a Schema Registry header."""
    return raw.startswith(MAGIC) and len(raw) >= HEADER_BYTES


def binary_format(raw: bytes) -> str | None:
    """What `raw`, which is not JSON, is instead: words that follow "it". None if it is text."""
    for signature, name in _SIGNATURES.items():
        if raw.startswith(signature):
            return f"is {name}"
    if is_framed(raw):
        schema, body = int.from_bytes(raw[1:HEADER_BYTES]), raw[HEADER_BYTES:]
        if not body or (body.lstrip().startswith((b"{", b"[")) and not _CONTROL.search(body)):
            return None
        # The header does not name the format, and Avro has no marks of its own.
        name = "Protobuf" if _is_protobuf(body, indexed=True) else "Avro"
        return f"looks like {name} from a Schema Registry serializer (schema id {schema})"
    if not _CONTROL.search(raw) or raw.startswith((b"{", b"[")):
        return None
    if _is_protobuf(raw, indexed=False):
        return "looks like Protobuf"
    return f"is binary (it starts {raw[:8].hex(' ')}), such as Avro with no header"


def _is_protobuf(raw: bytes, indexed: bool) -> bool:
    """Whether `raw` is a run of fields. Schema Registry puts a list of indexes before them."""
    at = 0

    def varint() -> int:
        nonlocal at
        if at > len(raw) or not (found := _VARINT.match(raw, at)):
            raise ValueError
        at = found.end()
        return sum((byte & 0x7F) << 7 * place for place, byte in enumerate(found[0]))

    try:
        for _ in range(min(varint() // 2, MOST_FIELDS) if indexed else 0):  # zigzag doubles it
            varint()
        for _ in range(MOST_FIELDS):
            number, kind = divmod(varint(), 8)
            if not number or kind not in (0, 2, *_FIXED_BYTES):
                return False
            value = _FIXED_BYTES.get(kind) or varint()
            at += value if kind else 0
            if at == len(raw):
                break
    except ValueError:
        return False
    return at <= len(raw)
