from tests.compatibility.names import pinned_names, public_names


def test_no_released_name_is_gone():
    assert pinned_names() - public_names() == set()


def test_every_new_name_is_pinned():
    assert public_names() - pinned_names() == set(), "run python -m tests.compatibility.names"
