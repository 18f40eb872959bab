import pytest

from ktexact.kernel import compiled


@pytest.fixture
def as_python(monkeypatch):
    """Inlined functions can be called, and run from their source."""
    monkeypatch.setattr(compiled._Inlined, "__call__", lambda self, *arguments: self.py_func(*arguments))
