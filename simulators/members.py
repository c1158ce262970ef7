"""The typed variables of a loop, as a PLC stores them."""

import math
import struct
from typing import Literal, NamedTuple

Value = bool | int | float | str
DataType = Literal["Float", "Double", "Int16", "Int32", "UInt32", "Int64", "Boolean", "String"]

INT16_RANGE = range(-(2**15), 2**15)
_INTEGER_RANGES = {
    "Int16": INT16_RANGE,
    "Int32": range(-(2**31), 2**31),
    "UInt32": range(2**32),
    "Int64": range(-(2**63), 2**63),
}
_LARGEST_FLOAT32 = 3.4028234663852886e38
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
    elif data_type in ("Float", "Double"):
        try:
            return float32(value) if data_type == "Float" else float(value)
        except OverflowError:
            pass
    elif value % 1 == 0 and int(value) in _INTEGER_RANGES.get(data_type, ()):
        return int(value)
    raise ValueError(f"{value!r} does not fit a tag of type {data_type}")


def saturate(value: Value, data_type: DataType) -> Value:
    """The nearest value that the type holds, as a PLC's own arithmetic leaves it."""
    if isinstance(value, bool | str):
        return value
    if data_type == "Float":
        if math.isfinite(value):
            return float32(min(max(value, -_LARGEST_FLOAT32), _LARGEST_FLOAT32))
        return value
    if whole := _INTEGER_RANGES.get(data_type):
        return round(min(max(value, whole[0]), whole[-1]))
    return float(value)
