import asyncio
import socket
from datetime import UTC, datetime
from urllib.parse import urlparse

import pytest
import pytest_asyncio
from asyncua import Client, ua

from simulators import Plant, PlantSpec
from simulators.server import serve

pytestmark = pytest.mark.asyncio(loop_scope="module")

SPEC = PlantSpec.model_validate(
    {
        "loops": {
            "A": {
                "process": {"gain": 1},
                "read_only": ["Gain"],
                "pv_range": [0, 200],
                "pv_unit": "°C",
            },
            "V": {"process": {"gain": 1}, "vendor": "beckhoff-ctrl-pid"},
            "Ramp": {
                "process": {"gain": 0, "drift": 1},
                "block": {"scan": "5ms", "modes": {"auto": "AUTO", "manual": "MAN"}},
            },
        }
    }
)


@pytest.fixture(scope="module")
def plant():
    return Plant(SPEC)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def client(plant):
    async with serve(plant) as url, Client(url) as connected:
        yield connected


def node(client, identifier):
    return client.get_node(f"ns=2;s={identifier}")


def bare(value, data_type="Float", **fields):
    return ua.DataValue(ua.Variant(value, ua.VariantType[data_type]), **fields)


async def test_loops_are_browsable_with_types_and_rights(client):
    assert await client.get_namespace_index("urn:plant") == 2
    loop = await client.nodes.objects.get_child("2:A")
    found = {}
    for child in await loop.get_children():
        access = await child.get_access_level()
        assert access == await child.get_user_access_level()
        data_type = await child.read_data_type_as_variant_type()
        found[child.nodeid.Identifier] = data_type.name, ua.AccessLevel.CurrentWrite in access
    assert found == {
        **{f"A.{name}": ("Float", True) for name in ("SP", "OP", "Ti", "Td", "Load")},
        **{f"A.{name}": ("Float", False) for name in ("PV", "Gain")},
        **{
            f"A.{name}": ("Float", False) for name in ("Scan", "PVLow", "PVHigh", "OPLow", "OPHigh")
        },
        **{f"A.{name}": ("String", False) for name in ("Form", "Proportional", "Basis")},
        **{f"A.{name}": ("String", False) for name in ("Integral", "TimeUnit", "Action")},
        "A.Mode": ("Int16", True),
        "A.Permissive": ("Boolean", True),
        "A.Running": ("Int16", False),
        "A.Heartbeat": ("Int16", True),
    }


async def test_the_pv_has_a_range_and_a_unit(client):
    span, unit = await node(client, "A.PV").get_properties()
    assert await span.read_value() == ua.Range(0, 200)
    assert (await unit.read_value()).DisplayName.Text == "°C"


async def test_nested_members_are_nested_objects(client, plant):
    member = await client.nodes.objects.get_child(["2:V", "2:stParams", "2:tTn"])
    assert member.nodeid.Identifier == "V.stParams.tTn"
    await member.write_value(bare(5000, "Int64"))
    assert plant.loops["V"].get("stParams.tTn") == 5000


@pytest.mark.parametrize(
    ("identifier", "data", "stored"),
    [
        ("A.SP", bare(12.3), 12.300000190734863),
        ("A.Mode", bare(0, "Int16"), 0),
        ("Ramp.Mode", bare("MAN", "String"), "MAN"),
    ],
)
async def test_a_bare_write_reaches_the_plant(client, plant, identifier, data, stored):
    await node(client, identifier).write_value(data)
    assert await node(client, identifier).read_value() == stored
    assert plant.writes[-1][1:] == (*identifier.split("."), stored)


@pytest.mark.parametrize(
    ("identifier", "data", "status"),
    [
        ("A.SP", bare(1.0, SourceTimestamp=datetime.now(UTC)), "BadWriteNotSupported"),
        ("A.SP", bare(1.0, ServerTimestamp=datetime.now(UTC)), "BadWriteNotSupported"),
        ("A.SP", bare(1.0, "Double"), "BadTypeMismatch"),
        ("A.SP", bare([1.0]), "BadTypeMismatch"),
        ("A.Mode", bare(1, "Int32"), "BadTypeMismatch"),
        ("A.PV", bare(1.0), "BadNotWritable"),
        ("A.Gain", bare(1.0), "BadNotWritable"),
        ("A.Nope", bare(1.0), "BadNodeIdUnknown"),
    ],
)
async def test_refused_writes(client, plant, identifier, data, status):
    before = len(plant.writes)
    with pytest.raises(ua.UaStatusCodeError, match=status):
        await node(client, identifier).write_value(data)
    assert len(plant.writes) == before


async def test_reads_are_fresh_to_the_scan(client, plant):
    for _ in range(5):
        await asyncio.sleep(0.015)
        asked = plant.time
        pv = await node(client, "Ramp.PV").read_value()
        assert asked - 0.0051 <= pv - 50 <= plant.time + 0.0001


async def test_a_subscription_sees_changes(client):
    seen = asyncio.Queue()

    class Handler:
        def datachange_notification(self, node, value, data):
            seen.put_nowait(value)

    subscription = await client.create_subscription(20, Handler())
    await subscription.subscribe_data_change(node(client, "Ramp.PV"))
    async with asyncio.timeout(10):
        assert await seen.get() < await seen.get() < await seen.get()
    await subscription.delete()


async def test_a_port_in_use_is_one_quiet_error(client, caplog):
    port = client.server_url.port
    with pytest.raises(OSError, match=f"cannot listen on 127.0.0.1:{port}"):
        async with serve(Plant(SPEC), port):
            pass
    assert not [record for record in caplog.records if record.name.startswith("asyncua.server")]


async def test_leaving_frees_the_port_and_stops_the_plant():
    plant = Plant(SPEC)
    async with serve(plant) as url:
        address = urlparse(url)
    socket.create_server((address.hostname, address.port)).close()
    assert address.hostname == "127.0.0.1"
    stopped_at = plant.time
    await asyncio.sleep(0.01)
    assert plant.time == stopped_at
