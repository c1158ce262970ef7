"""Merges the top-level `defaults:` under every loop."""

from gateway.config.source import Entry


def split_defaults(root: Entry) -> tuple[Entry, Entry | None]:
    """Return the document without its defaults, and the defaults."""
    if "defaults" not in root.children:
        return root, None
    rest = dict(root.children)
    defaults = rest.pop("defaults")
    return root._replace(value=rest), defaults


def with_defaults(root: Entry, defaults: Entry) -> Entry:
    loops = root.children.get("loops")
    if loops is None or not loops.children:
        return root
    merged = {
        name: _merge(defaults, loop._replace(value={}) if loop.value is None else loop)
        for name, loop in loops.children.items()
    }
    return root._replace(value={**root.children, "loops": loops._replace(value=merged)})


def _merge(default: Entry, own: Entry) -> Entry:
    """Mappings merge key by key. Anything else, null included, replaces the default."""
    if not isinstance(default.value, dict) or not isinstance(own.value, dict):
        return own
    merged = dict(own.value)
    own_spelling = {key.replace("-", "_"): key for key in own.value}
    for key, inherited in default.value.items():
        if own_key := own_spelling.get(key.replace("-", "_")):
            merged[own_key] = _merge(inherited, merged[own_key])
        else:
            merged[key] = inherited
    return own._replace(value=merged)
