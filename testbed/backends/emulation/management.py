"""NFD's management protocol, as far as applications need it: `rib/register` and `rib/unregister`.

A command's signature is not checked: only programs on the station can reach its socket.
"""

from testbed.ndn import names, tlv, wire
from testbed.ndn.faces import Face
from testbed.ndn.fib import Fib

_PREFIXES = ("/localhost/nfd", "/localhop/nfd")
_RESPONSE, _STATUS_CODE, _STATUS_TEXT, _PARAMETERS = 0x65, 0x66, 0x67, 0x68
_FACE_ID, _COST, _FLAGS, _ORIGIN = 0x69, 0x6A, 0x6C, 0x6F
_CHILD_INHERIT = 1
_FIRST_FACE_ID = 256  # NFD keeps the lower ones for itself
_FRESHNESS = 1.0


def is_command(name: str) -> bool:
    return any(names.is_prefix(prefix, name) for prefix in _PREFIXES)


def answer(name: str, face: Face, registrations: Fib) -> bytes:
    """Carry out the command that an application sent as an Interest. Returns the Data for it."""
    try:
        code, text, body = _carry_out(names.components(name)[2:], face, registrations)
    except tlv.MalformedError:
        code, text, body = 400, "malformed ControlParameters", b""
    response = (
        _integer(_STATUS_CODE, code)
        + tlv.write_element(_STATUS_TEXT, text.encode())
        + tlv.write_element(_PARAMETERS, body)  # even if empty: python-ndn fails without one
    )
    return wire.make_data(name, tlv.write_element(_RESPONSE, response), _FRESHNESS)


def _integer(kind: int, value: int) -> bytes:
    return tlv.write_element(kind, tlv.write_integer(value))


def _carry_out(
    components: list[names.Component], face: Face, registrations: Fib
) -> tuple[int, str, bytes]:
    words = [value for _, value in components]
    if words[:2] not in ([b"rib", b"register"], [b"rib", b"unregister"]):
        return 501, "only rib/register and rib/unregister are supported", b""
    kind, value, _ = tlv.read_element(words[2] if len(words) > 2 else b"")
    fields = dict(tlv.read_elements(value))
    if kind != _PARAMETERS or names.NAME not in fields:
        raise tlv.MalformedError("no name")
    prefix = names.decode(fields[names.NAME])
    defaults = {_FACE_ID: 0, _ORIGIN: 0, _COST: 0, _FLAGS: _CHILD_INHERIT}
    numbers = defaults | {k: tlv.read_integer(fields[k]) for k in defaults if k in fields}
    own_id = _FIRST_FACE_ID + face.link
    if numbers[_FACE_ID] not in (0, own_id):
        return 410, "an application can only register its own face", b""
    numbers[_FACE_ID] = own_id
    if words[1] == b"register":
        registrations.add(prefix, face).cost = numbers[_COST]
    else:
        registrations.remove(face, prefix)
        del numbers[_COST], numbers[_FLAGS]
    return 200, "OK", names.encode(prefix) + b"".join(_integer(*pair) for pair in numbers.items())
