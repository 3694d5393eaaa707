"""An XMP packet: dropping what a new file makes untrue, and the records in its history."""

import re

from ... import __version__
from ..records import MARK, History

_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:=["']|>))([2-8])""")
# These describe what phones append to a JPEG: a gain map, a depth map or a short video.
_APPENDED = rb"(?:hdrgm|HDRGainMap|G?Container|Item|(?:G?Camera:(?:MotionPhoto|MicroVideo)\w*))"
_NAME = _APPENDED + rb"(?::[\w.-]+)?"
_ELEMENT = re.compile(rb"<(" + _NAME + rb")(?:\s[^<>]*?)?(?:/>|>.*?</\1>)", re.DOTALL)
_ATTRIBUTE = re.compile(rb"""\s(?:xmlns:)?""" + _NAME + rb"""\s*=\s*("[^"]*"|'[^']*')""")
_EVENT = (
    '<rdf:li rdf:parseType="Resource" xmlns:stEvt="http://ns.adobe.com/xap/1.0/sType/'
    'ResourceEvent#"><stEvt:action>edited</stEvt:action><stEvt:softwareAgent>histeq {}'
    "</stEvt:softwareAgent><stEvt:parameters>{}</stEvt:parameters></rdf:li>"
)
_HISTORY = (
    b'<rdf:Description rdf:about="" xmlns:xmpMM="http://ns.adobe.com/xap/1.0/mm/">'
    b"<xmpMM:History><rdf:Seq></rdf:Seq></xmpMM:History></rdf:Description>"
)
_EMPTY = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/">'
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"></rdf:RDF></x:xmpmeta>'
)
_OWN_EVENT = re.compile(
    "[^<]*".join(map(re.escape, _EVENT.format("\0", MARK + "\0").split("\0"))).encode()
)
_END_OF_HISTORY = re.compile(rb"</rdf:Seq>\s*</xmpMM:History>")


def orientation(packet: bytes | None) -> int | None:
    return int(found[2]) if (found := _ORIENTATION.search(packet or b"")) else None


def still_true(packet: bytes | str | None) -> bytes | None:
    """Return the packet for an upright picture with nothing appended, and without our records."""
    if not (packet := packet.encode() if isinstance(packet, str) else packet):
        return None
    packet = _ATTRIBUTE.sub(b"", _ELEMENT.sub(b"", _ORIENTATION.sub(rb"\g<1>1", packet)))
    packet = _OWN_EVENT.sub(b"", packet).replace(_HISTORY, b"")
    return None if packet == _EMPTY else packet


def with_history(packet: bytes | None, history: History) -> bytes | None:
    """Return a packet with an event for each record, at the end of its history."""
    if not history:
        return packet
    packet = packet or _EMPTY
    if not _END_OF_HISTORY.search(packet):
        packet += b"" if b"</rdf:RDF>" in packet else _EMPTY
        packet = packet.replace(b"</rdf:RDF>", _HISTORY + b"</rdf:RDF>", 1)
    events = "".join(_EVENT.format(__version__, record) for record in history).encode()
    return _END_OF_HISTORY.sub(lambda end: events + end[0], packet, count=1)
