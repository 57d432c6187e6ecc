"""Each public function, class and method says what it computes, what it takes and what comes back, with an example.

`test_docs.py` runs the examples.
"""

import ast
import doctest
import functools
import inspect
import itertools
import re
import textwrap

import pytest

import gpudec

EXPORTS = {
    f"{module.__name__}.{name}": value
    for module in (gpudec, gpudec.bounds)
    for name in module.__all__
    if inspect.isfunction(value := getattr(module, name)) or inspect.isclass(value)
}


def section(text, *titles):
    return "".join(re.findall(rf"^(?:{'|'.join(titles)}):\n((?:    .*\n|\n)+)", text + "\n", re.M))


def own_bases(cls):
    return [base for base in cls.__mro__ if base.__module__.startswith("gpudec")]


def fields_with_docstrings(cls):
    for base in own_bases(cls):
        for field, after in itertools.pairwise(ast.parse(textwrap.dedent(inspect.getsource(base))).body[0].body):
            if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                yield field.target.id


def parameters(value):
    if inspect.isclass(value) and (issubclass(value, Exception | list) or getattr(value, "_is_protocol", False)):
        return []
    return [name for name in inspect.signature(value).parameters if name not in ("self", "cls")]


def lacks(value):
    text = inspect.cleandoc(value.__doc__ or "")
    if not text.partition("\n")[0].endswith("."):
        yield "a first line that is a sentence"
    explained = set(re.findall(r"^    \**(\w+): \S", section(text, "Args", "Attributes"), re.M))
    if inspect.isclass(value):
        explained |= set(fields_with_docstrings(value))
    yield from (f"the parameter {name}" for name in parameters(value) if name not in explained)
    if not inspect.isclass(value):
        yield from (f"a use for {name}" for name in sorted(explained - set(parameters(value))))
        if inspect.signature(value).return_annotation not in (None, "None") and not section(text, "Returns").strip():
            yield "what it returns"
    examples = doctest.DocTestParser().get_examples(section(text, "Examples"))
    if not any(example.want for example in examples) or any(doctest.SKIP in example.options for example in examples):
        yield "an example that runs and shows a result"


def members(kinds):
    return {
        f"{path}.{name}": getattr(cls, name)
        for path, cls in EXPORTS.items()
        if inspect.isclass(cls)
        for base in own_bases(cls)
        for name, member in vars(base).items()
        if not name.startswith("_") and isinstance(member, kinds)
    }


CALLABLES = EXPORTS | members(type(lacks) | classmethod | staticmethod)
PROPERTIES = members(property | functools.cached_property)


@pytest.mark.parametrize("name", CALLABLES)
def test_a_function_class_or_method_is_explained(name):
    assert list(lacks(CALLABLES[name])) == []


def test_every_property_is_explained():
    assert "gpudec.Code.rate" in PROPERTIES
    assert [name for name, member in PROPERTIES.items() if not member.__doc__] == []


def test_each_lack_is_noticed():
    def careless(value, *, scale) -> int:
        """Doubles

        Args:
            value: A number.
            factor: Gone.

        Examples:
            >>> careless(1, scale=1)  # doctest: +SKIP
            2
        """

    assert list(lacks(careless)) == [
        "a first line that is a sentence",
        "the parameter scale",
        "a use for factor",
        "what it returns",
        "an example that runs and shows a result",
    ]
