"""Prints protocol.h, the C form of gearbench.protocol."""

import re
import zlib
from collections.abc import Iterator
from enum import Enum, EnumType

from gearbench.protocol import framing, messages

_C_TYPES = {"B": "uint8_t", "H": "uint16_t", "I": "uint32_t", "i": "int32_t"}


def header() -> str:
    lines = [
        "/* Generated from gearbench.protocol, where everything is explained. */",
        "#ifndef PROTOCOL_H",
        "#define PROTOCOL_H",
        "#include <stdint.h>",
        '_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "structs go out as they are");',
        f"#define MAX_FRAME_BYTES {framing.MAX_FRAME_BYTES}",
        f"#define CRC_TABLE {{{', '.join(_crc_table())}}}",
    ]
    for name, value in vars(messages).items():
        if name.isupper() and isinstance(value, int):
            lines.append(f"#define {name} {value}")
        elif isinstance(value, EnumType) and issubclass(value, Enum):
            lines.extend(_enum(value))
    for kind in framing.MESSAGE_TYPES:
        lines.extend(_struct(kind))
    return "\n".join([*lines, "#endif"])


def _snake_case(name: str) -> str:
    return re.sub(r"(?<=.)(?=[A-Z])", "_", name).lower()


def _enum(kind: type[Enum]) -> Iterator[str]:
    """SensorType.AS5600 becomes SENSOR_AS5600."""
    prefix = _snake_case(re.sub(r"(Type|State)$", "", kind.__name__)).upper()
    for member in kind:
        yield f"#define {prefix}_{member.name} {member.value}"


def _struct(kind: type[messages.Message]) -> Iterator[str]:
    name = _snake_case(kind.__name__)
    yield f"#define CODE_{name.upper()} {kind.CODE:#04x}"
    yield "typedef struct __attribute__((packed)) {"
    yield "    uint8_t code;"
    for field, code in framing.field_codes(kind).items():
        yield f"    {_C_TYPES[code]} {field};"
    yield f"}} {name}_t;"


def _crc_table() -> Iterator[str]:
    """What each byte does to a register of zeros; zlib inverts the register before and after."""
    for byte in range(256):
        yield f"{zlib.crc32(bytes([byte]), 0xFFFFFFFF) ^ 0xFFFFFFFF:#010x}"


if __name__ == "__main__":
    print(header())
