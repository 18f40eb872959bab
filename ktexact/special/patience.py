"""The choice between Arb and compiled code, which is faster only once it has been loaded or compiled."""

from collections.abc import Sequence
from dataclasses import dataclass
from pkgutil import resolve_name

from ktexact.kernel.compiled import compiler_pays, is_compiled, loading

_LOADING = 0.7  # seconds to import Numba, and to read compiled code from its cache


@dataclass
class Patience:
    """It lets Arb do one kind of work until that has cost as much as waiting for compiled code would.

    So neither one large call nor many smaller ones take over about twice as long as they need to.
    """

    kernels: Sequence[str]  # the compiled functions that the work needs, as "module:name" in `kernel/`
    compiling: float  # the seconds that they take to compile
    trifle: float = 0.01  # seconds; less work always goes to Arb
    spent: float = 0  # by Arb, so far

    def has_run_out(self, seconds: float) -> bool:
        """Tell whether to use compiled code for work that would take Arb so long. If not, count the time."""
        if seconds < self.trifle:
            return False
        total = self.spent + seconds
        if compiler_pays(total > _LOADING) and (total > self.compiling or self._is_compiled()):
            return True
        self.spent = total
        return False

    def _is_compiled(self) -> bool:
        with loading:
            kernels = [resolve_name(f"ktexact.kernel.{name}") for name in self.kernels]
        return all(map(is_compiled, kernels))
