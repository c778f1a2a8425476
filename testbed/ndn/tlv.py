"""NDN's type-length-value elements: their sizes, and strict reading and writing."""


class MalformedError(ValueError):
    """Bytes that are not what they claim to be."""


def is_critical(kind: int) -> bool:
    """Whether an element of this type spoils its packet for a reader that does not know it."""
    return kind <= 31 or kind % 2 == 1


def number_size(number: int) -> int:
    """Bytes that a type or a length takes."""
    return 1 if number < 253 else 3 if number < 1 << 16 else 5 if number < 1 << 32 else 9


def integer_size(value: int) -> int:
    """Bytes that a NonNegativeInteger takes."""
    return 1 if value < 1 << 8 else 2 if value < 1 << 16 else 4 if value < 1 << 32 else 8


def element_size(kind: int, length: int) -> int:
    """Bytes that an element takes, with `length` bytes of value."""
    return number_size(kind) + number_size(length) + length


def write_number(number: int) -> bytes:
    """A type or a length, in one, three, five or nine bytes."""
    size = number_size(number)
    if size == 1:
        return number.to_bytes()
    return bytes([{3: 253, 5: 254, 9: 255}[size]]) + number.to_bytes(size - 1)


def write_integer(value: int) -> bytes:
    """A non-negative integer, in one, two, four or eight bytes."""
    return value.to_bytes(integer_size(value))


def write_element(kind: int, value: bytes) -> bytes:
    """A type, a length and the value."""
    return write_number(kind) + write_number(len(value)) + value


def write_field(kind: int, value: int) -> bytes:
    """An element that holds a NonNegativeInteger."""
    return write_element(kind, write_integer(value))


def read_number(wire: bytes, offset: int) -> tuple[int, int]:
    """The type or length at `offset`, and the offset after it."""
    if offset >= len(wire):
        raise MalformedError("truncated")
    first = wire[offset]
    if first < 253:
        return first, offset + 1
    end = offset + 1 + (2 << first - 253)
    if end > len(wire):
        raise MalformedError("truncated")
    return int.from_bytes(wire[offset + 1 : end]), end


def read_integer(value: bytes) -> int:
    """The non-negative integer in an element's value."""
    if len(value) not in (1, 2, 4, 8):
        raise MalformedError(f"an integer of {len(value)} bytes")
    return int.from_bytes(value)


def read_element(wire: bytes, offset: int = 0) -> tuple[int, bytes, int]:
    """The type and value of the element at `offset`, and the offset after it."""
    kind, start = read_number(wire, offset)
    length, start = read_number(wire, start)
    if length > len(wire) - start:
        raise MalformedError("truncated")
    end = start + length
    return kind, wire[start:end], end


def read_elements(wire: bytes) -> list[tuple[int, bytes]]:
    """The type and value of each element in a sequence that fills `wire`."""
    elements, offset = [], 0
    while offset < len(wire):
        kind, value, offset = read_element(wire, offset)
        elements.append((kind, value))
    return elements
