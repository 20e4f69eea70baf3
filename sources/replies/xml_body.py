"""XML within limits. Refusing any DTD rules out entities and external references."""

from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from .errors import BadReply

LARGEST = 2**27  # bytes: a year of every kind of generation, by the quarter-hour
MOST_ELEMENTS = 3_000_000
DEEPEST = 32


def decode(content: bytes) -> Element:
    """The root. Tags lose their namespaces, which change with each version of a schema."""
    if len(content) > LARGEST:
        raise BadReply(f"the XML is over {LARGEST >> 20} MB; split it by year")
    builder, depth, count = TreeBuilder(), 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth, count
        depth, count = depth + 1, count + 1
        if depth > DEEPEST:
            raise BadReply(f"the XML is nested over {DEEPEST} deep")
        if count > MOST_ELEMENTS:
            raise BadReply(f"the XML has over {MOST_ELEMENTS:,} elements; split it by year")
        builder.start(tag.rpartition(":")[2], attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag.rpartition(":")[2])

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.StartDoctypeDeclHandler = _refuse_doctype
    try:
        parser.Parse(content.lstrip(), True)
    except expat.ExpatError as error:
        raise BadReply(f"not valid XML: {error}") from None
    except (LookupError, ValueError):
        raise BadReply("the XML is in an encoding that is not read; save it as UTF-8") from None
    return builder.close()


def text_of(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def _refuse_doctype(name: str, *_: object) -> NoReturn:
    if name.lower() == "html":
        raise BadReply("the reply is a web page, not XML")
    raise BadReply("XML with a DOCTYPE is not read, since that can define entities")
