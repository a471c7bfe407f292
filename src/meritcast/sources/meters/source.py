"""A meter as a source of the general reader."""

from pathlib import Path

from meritcast.common.errors import InputError
from meritcast.sources.spec import Source

VALUE = "value"  # The name of a meter's one column.


class MeterSource(Source):
    """A source with one column, which an asset file names.

    Attributes:
        asset_file: The asset file, for messages.
        key: The meter's place in the asset file, such as ``load`` or ``solar.1``.
        of_states: Whether the values are states at their times, as those of a counter are.
    """

    asset_file: Path
    key: str
    of_states: bool = False

    def key_of(self, column: str) -> str:
        """Return the key under which the user names the column's header."""
        return f"{self.key}.column"

    @property
    def is_meter(self) -> bool:
        """Whether the files are a meter's, which they always are."""
        return True

    @property
    def has_instants(self) -> bool:
        """Whether a value is a state at its time, and no interval's mean."""
        return self.of_states

    def refusal(self, problem: str, subkey: str = "column") -> InputError:
        """Return the error for a problem, which goes on from the name of one of the keys."""
        return InputError(f"{self.asset_file}: {self.key}.{subkey} {problem}")
