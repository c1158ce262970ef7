"""A simulated plant: processes under PID blocks, reached in memory or over OPC UA.

It shares no code with the gateway, so a sign or unit mistake cannot cancel itself out in a test.
The OPC UA server is `simulators.server`; importing this package does not load asyncua.
"""

from simulators.memory_link import MemoryLink
from simulators.plant import Plant
from simulators.plant_file import PlantFileError, demo_plant, load_plant
from simulators.plant_spec import PlantSpec

__all__ = ["MemoryLink", "Plant", "PlantFileError", "PlantSpec", "demo_plant", "load_plant"]
