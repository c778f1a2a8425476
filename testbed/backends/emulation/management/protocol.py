"""The packets of NFD's management protocol: parameters, responses and segmented datasets."""

from testbed.ndn import names, tlv, wire

FACE_ID, COST, STRATEGY, FLAGS, EXPIRATION_PERIOD, ORIGIN = 105, 106, 107, 108, 109, 111
ENTRY = 128  # of any dataset that is a list
SEGMENT, VERSION = 50, 54  # name components

_RESPONSE, _STATUS_CODE, _STATUS_TEXT, _PARAMETERS = 101, 102, 103, 104
_APPLICATION_NACK = 3  # a ContentType
_FRESHNESS = 1.0
_SEGMENT_SIZE = 8000


class RefusalError(Exception):
    """A command that is not carried out. Its arguments are NFD's status code and a text."""


class Parameters:
    """A command's ControlParameters. What is missing or unreadable raises MalformedError."""

    def __init__(self, element: bytes) -> None:
        kind, value, _ = tlv.read_element(element)
        if kind != _PARAMETERS:
            raise tlv.MalformedError("no ControlParameters")
        self._fields = dict(tlv.read_elements(value))

    def __contains__(self, kind: int) -> bool:
        return kind in self._fields

    def number(self, kind: int, default: int = 0) -> int:
        """An optional whole number."""
        return tlv.read_integer(self._fields[kind]) if kind in self else default

    def name(self) -> str:
        """The prefix that the command is about."""
        if names.NAME not in self:
            raise tlv.MalformedError("no name")
        return names.decode(self._fields[names.NAME])

    def strategy(self) -> str:
        """The name of a strategy."""
        kind, value, _ = tlv.read_element(self._fields.get(STRATEGY, b""))
        if kind != names.NAME:
            raise tlv.MalformedError("no strategy")
        return names.decode(value)


def fields(values: dict[int, int | str]) -> bytes:
    """An element for each number or text, in order."""
    return b"".join(
        tlv.write_field(kind, v) if isinstance(v, int) else tlv.write_element(kind, v.encode())
        for kind, v in values.items()
    )


def numbered(name: str, kind: int, number: int) -> str:
    """The name with a version or a segment number."""
    return names.from_components([*names.components(name), (kind, tlv.write_integer(number))])


def _control_response(code: int, text: str, body: bytes) -> bytes:
    status = fields({_STATUS_CODE: code, _STATUS_TEXT: text})
    # There is a body even if it is empty, because python-ndn fails without one.
    return tlv.write_element(_RESPONSE, status + tlv.write_element(_PARAMETERS, body))


def response(name: str, code: int, text: str, body: bytes = b"") -> bytes:
    """The Data that answers a command."""
    return wire.make_data(name, _control_response(code, text, body), _FRESHNESS)


def rejection(versioned: str, code: int, text: str) -> bytes:
    """The Data that stands for a dataset which cannot be given."""
    name, content = numbered(versioned, SEGMENT, 0), _control_response(code, text, b"")
    return wire.make_data(name, content, _FRESHNESS, content_type=_APPLICATION_NACK)


def segments(versioned: str, content: bytes) -> list[bytes]:
    """A dataset as Data packets. An empty one has one empty segment."""
    starts = range(0, len(content) or 1, _SEGMENT_SIZE)
    last = tlv.write_field(SEGMENT, len(starts) - 1)
    return [
        wire.make_data(
            numbered(versioned, SEGMENT, number),
            content[start : start + _SEGMENT_SIZE],
            _FRESHNESS,
            final_block_id=last,
        )
        for number, start in enumerate(starts)
    ]
