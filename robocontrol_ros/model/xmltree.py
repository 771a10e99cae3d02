"""XML for robot descriptions: any common encoding, no entities, and bounded in size and depth."""

import re
from dataclasses import dataclass, field
from xml.parsers import expat

from robocontrol_ros.errors import ModelError
from robocontrol_ros.files import MAX_BYTES, decode

MAX_DEPTH = 200
MAX_ELEMENTS = 250_000

_DECLARATION = re.compile(r'\s*(<\?xml\s[^>]*\?>)')
_ENCODING = re.compile(rb'\s*<\?xml\s[^>]*encoding\s*=\s*["\']([\w.-]+)')


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    line: int
    children: list['Element'] = field(default_factory=list)

    def all(self, tag: str) -> list['Element']:
        return [child for child in self.children if child.tag == tag]

    def first(self, tag: str) -> 'Element | None':
        return next((child for child in self.children if child.tag == tag), None)


def decode_xml(data: bytes) -> str:
    declared = _ENCODING.match(data[:1000])
    return clean(decode(data, declared[1].decode() if declared else None))


def clean(text: str) -> str:
    """Drop the XML declaration, which says nothing true of decoded text, and keep the line numbers."""
    text = text.lstrip('\ufeff').rstrip('\0\x1a')
    found = _DECLARATION.match(text)
    return '\n' * found[0].count('\n') + text[found.end() :] if found else text


def parse(text: str) -> tuple[Element, bool]:
    """The root element, and whether the document has xacro's tags."""
    if len(text) > MAX_BYTES:
        raise ModelError(f'is larger than the limit of {MAX_BYTES >> 20} MB')
    parser = expat.ParserCreate('utf-8')
    stack = [Element('', {}, 0)]
    count, uses_xacro = 0, False

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count, uses_xacro
        count += 1 + len(attributes) // 8
        if len(stack) > MAX_DEPTH:
            raise ModelError(f'line {parser.CurrentLineNumber}: XML is nested deeper than the limit of {MAX_DEPTH}')
        if count > MAX_ELEMENTS:
            raise ModelError(f'has more than the limit of {MAX_ELEMENTS} XML elements')
        uses_xacro = uses_xacro or tag.startswith('xacro:')
        element = Element(tag, attributes, parser.CurrentLineNumber)
        stack[-1].children.append(element)
        stack.append(element)

    def refuse_declaration(name: str, *_: object) -> None:
        raise ModelError(f'line {parser.CurrentLineNumber}: XML entities and DTD defaults are not allowed ({name!r})')

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.EntityDeclHandler = parser.AttlistDeclHandler = refuse_declaration
    try:
        parser.Parse(clean(text).encode(errors='replace'), True)
    except expat.ExpatError as error:
        raise ModelError(f'is not well-formed XML: {error}') from None
    return stack[0].children[0], uses_xacro
