import pytest

from simulators import Plant, PlantSpec


@pytest.fixture
def make_plant():
    """Builds a plant with the one loop `L`. By default its PV does not respond."""

    def make(seed=1, **loop):
        loops = {"L": {"process": {"gain": 0}, **loop}}
        return Plant(PlantSpec.model_validate({"seed": seed, "loops": loops}))

    return make
