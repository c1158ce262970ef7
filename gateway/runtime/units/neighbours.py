"""Which loops the config puts beside each other."""

from collections.abc import Callable, Iterable, Sequence

from gateway.commissioning.neighbours import Neighbour, Relation
from gateway.config import Config, ServerConfig
from gateway.plc.link import Link

_MOST_OUTSIDERS = 16  # of the same server, nearest in the file: each adds to the PLC's load


def groups_by_loop(config: Config) -> dict[str, set[str]]:
    """The loops of a cascade move one valve, so they are a group and share all their others."""
    own = {name: {f"group {x}" for x in loop.groups} for name, loop in config.loops.items()}
    cascade_of = {name: [name] for name in config.loops}
    for name, loop in config.loops.items():
        for inner in loop.inner_loops:
            join(cascade_of, name, inner)
            own[name].add(f"cascade {name}")
            own[inner].add(f"cascade {name}")
    groups = dict(own)
    for name, loop in config.loops.items():
        if loop.safeguards.neighbours:
            groups[name] = {group for member in cascade_of[name] for group in own[member]}
    return groups


def relations_of(config: Config, name: str) -> dict[str, Relation]:
    loop, groups = config.loops[name], groups_by_loop(config)
    relations: dict[str, Relation] = {}
    for key, other in config.loops.items():
        if name in other.inner_loops:
            relations[key] = "master"
        elif key in loop.inner_loops:
            relations[key] = "slave"
        elif key != name and not groups[key].isdisjoint(groups[name]):
            relations[key] = "group"
    return relations


def neighbours_of(
    config: Config, name: str, connect: Callable[[ServerConfig], Link]
) -> list[Neighbour]:
    loop = config.loops[name]
    if not loop.safeguards.neighbours:
        return []
    relations = relations_of(config, name)
    places = {key: place for place, key in enumerate(config.loops)}
    outsiders = [
        key
        for key, other in config.loops.items()
        if other.server == loop.server and key != name and key not in relations
    ]
    outsiders.sort(key=lambda key: abs(places[key] - places[name]))
    for key in outsiders[:_MOST_OUTSIDERS]:
        relations[key] = "outside"
    return [
        Neighbour(key, other, connect(config.servers[other.server]), relation)
        for key, relation in relations.items()
        for other in [config.loops[key]]
    ]


def units_among(config: Config, names: Sequence[str]) -> list[list[str]]:
    """The names, put together where groups and cascades join them, also through other loops."""
    pairs: list[tuple[str, str]] = []
    first_of_group: dict[str, str] = {}
    for name, loop in config.loops.items():
        pairs += [(name, inner) for inner in loop.inner_loops]
        pairs += [(name, first_of_group.setdefault(group, name)) for group in loop.groups]
    unit_of = {name: [name] for name in (*config.loops, *names)}
    for one, other in pairs:
        join(unit_of, one, other)
    return parts_of(unit_of, names)


def join(part_of: dict[str, list[str]], one: str, other: str) -> None:
    """`part_of` gives each name the very list that it is in."""
    small, large = sorted((part_of[one], part_of[other]), key=len)
    if small is not large:
        large += small
        part_of.update(dict.fromkeys(small, large))


def parts_of(part_of: dict[str, list[str]], names: Iterable[str]) -> list[list[str]]:
    parts: dict[int, list[str]] = {}
    for name in names:
        parts.setdefault(id(part_of[name]), []).append(name)
    return list(parts.values())
