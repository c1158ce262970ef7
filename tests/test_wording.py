"""A sentence is only put together when it is needed, which may be rarely. So check each call."""

import ast
import importlib
import pkgutil
from collections import Counter
from pathlib import Path
from string import Formatter

import gateway
import tuning_core
from tuning_core.messages import Wording

PACKAGES = (gateway, tuning_core)


def modules():
    for package in PACKAGES:
        for each in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if not each.name.endswith("__main__"):
                yield importlib.import_module(each.name)


def calls(module):
    for node in ast.walk(ast.parse(Path(module.__file__).read_text(encoding="utf-8"))):
        match node:
            case ast.Call(func=ast.Attribute(value=ast.Name(id=table), attr=name)):
                member = getattr(vars(module).get(table), name, None)
                if isinstance(member, Wording):
                    yield member, {keyword.arg for keyword in node.keywords}


def test_every_sentence_is_given_its_figures():
    found = [call for module in modules() for call in calls(module)]
    assert len(found) > 50
    for member, given in found:
        fields = (field for _, field, _, _ in Formatter().parse(member.value) if field)
        needed = {field.split(".")[0].split("[")[0] for field in fields}
        assert None in given or needed <= given, member
        assert not given & {"code", "text"}, member


def test_no_two_members_of_a_table_are_merged_by_having_the_same_words():
    list(modules())
    for table in Wording.__subclasses__():
        if table.__module__ != Wording.__module__:
            assert max(Counter(table.__members__.values()).values()) == 1, table
