"""The typed variables of a loop, as a PLC stores them."""

import struct
from typing import Literal, NamedTuple

Value = bool | int | float | str
DataType = Literal["Float", "Int16", "Boolean", "String"]

INT16_RANGE = range(-(2**15), 2**15)
_FLOAT32 = struct.Struct("<f")


class Member(NamedTuple):
    """A variable's OPC UA built-in type, and whether a client may write it."""

    data_type: DataType
    writable: bool = True


def float32(value: float) -> float:
    """Round to single precision. A finite value that is too large raises OverflowError."""
    return float(_FLOAT32.unpack(_FLOAT32.pack(float(value)))[0])


def data_type_of(value: Value) -> DataType:
    """The type of the tag that would hold this value."""
    if isinstance(value, bool):
        return "Boolean"
    if isinstance(value, str):
        return "String"
    return "Int16" if isinstance(value, int) else "Float"


def convert(value: Value, data_type: DataType) -> Value:
    """The value as a tag of this type stores it. Raises ValueError if it does not fit."""
    if isinstance(value, bool | str):
        if data_type_of(value) == data_type:
            return value
    elif data_type == "Float":
        try:
            return float32(value)
        except OverflowError:
            pass
    elif data_type == "Int16" and value % 1 == 0 and int(value) in INT16_RANGE:
        return int(value)
    raise ValueError(f"{value!r} does not fit a tag of type {data_type}")
