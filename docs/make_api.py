"""Write api.md from the package's signatures and docstrings. Run: python -m docs.make_api"""

import dataclasses
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

MODULES = ["ktexact", "ktexact.testing", "ktexact.testing.strategies", "ktexact.oracle", "ktexact.symbolic"]
# What the problems in ktexact.oracle offer to audits, readers of files and vectors. It is no promise.
INTERNAL = ("audit_unit", "layout", "true_entry")
PAGE = Path(__file__).with_name("api.md")
OPENING = """# API reference

`python -m docs.make_api` writes this page from the docstrings, and the tests run its examples. They assume
`import ktexact as kt` and `import numpy as np`. [basics.md](basics.md) says where each is explained.
"""


def is_promised(module: str, attribute: str) -> bool:
    """Whether an attribute of one of a module's classes is public."""
    return attribute[0] != "_" and not (module == "ktexact.oracle" and attribute in INTERNAL)


def public(module: str) -> Iterator[tuple[str, Any]]:
    """Each function and class of a module, and each method and property of those classes, by name."""
    found = importlib.import_module(module)
    for name in sorted(found.__all__, key=str.lower):
        if callable(value := getattr(found, name)):
            yield name, value
            for attribute, member in inspect.getmembers(value) if inspect.isclass(value) else ():
                is_ours = (
                    inspect.isfunction(member) or inspect.ismethod(member) or isinstance(member, property)
                )
                if is_ours and is_promised(module, attribute):
                    yield f"{name}.{attribute}", member


def docstring(value: Any) -> str:
    """What the source says. A class does not inherit this, and the text that `dataclass` invents is none."""
    text = (
        inspect.cleandoc(vars(value).get("__doc__") or "")
        if inspect.isclass(value)
        else inspect.getdoc(value)
    )
    return "" if not text or text.startswith(f"{getattr(value, '__name__', '')}(") else text


def arguments(value: Any) -> str:
    """The signature without its types. It is empty for what users do not call."""
    if isinstance(value, property) or (inspect.isclass(value) and not _is_constructed(value)):
        return ""
    signature = inspect.signature(value)
    parameters = [p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"]
    return str(signature.replace(parameters=parameters, return_annotation=signature.empty))


def _is_constructed(kind: type) -> bool:
    """Errors are caught, and results are made by functions."""
    is_record = dataclasses.is_dataclass(kind) and kind.__dataclass_params__.init
    return not (issubclass(kind, Exception) or is_record or "_" in inspect.signature(kind).parameters)


def markdown(text: str) -> str:
    """Fence the examples, link the lemmas, and keep formulas from being read as markup."""
    paragraphs = []
    for paragraph in text.split("\n\n"):
        if paragraph.startswith(">>>"):
            paragraphs.append(f"```pycon\n{paragraph}\n```")
            continue
        pieces = re.split(r"(`[^`]*`)", paragraph)
        pieces[::2] = [
            re.sub(r"[*_<|\[]|^[-+>]", r"\\\g<0>", piece, flags=re.MULTILINE) for piece in pieces[::2]
        ]
        paragraphs.append(re.sub(r"proofs/[\w-]+\.md#[\w-]+", r"[\g<0>](../\g<0>)", "".join(pieces)))
    return "\n\n".join(paragraphs)


def page() -> str:
    """The whole text of api.md. A method that several classes inherit is described once."""
    parts, described = [OPENING], {}
    for module in MODULES:
        parts.append(f"## {module}\n")
        for name, value in public(module):
            call, text = f"`{name}{arguments(value)}`", markdown(docstring(value))
            if "." not in name:
                parts += [f"### {name}\n", *([f"{call}\n"] if arguments(value) else []), f"{text}\n"]
            elif (first := described.setdefault(value, name)) == name:
                parts.append(f"- {call}: {textwrap.indent(text, '  ').lstrip()}\n")
            else:
                parts.append(f"- `{name}`: see `{first}`.\n")
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page())
