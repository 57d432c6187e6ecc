"""An FER that comes from importance sampling, not from counting errors."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from gpudec.analysis.quantile import Z
from gpudec.channels import reported_ebn0_db, rounded_db
from gpudec.codes import Code
from gpudec.results.labels import checked_label
from gpudec.version import __version__

FIELDS = (
    *("code", "method", "snr_db", "ebn0_db", "fer", "fer_low", "fer_high", "standard_error", "samples", "seed"),
    *("label", "kind", "description", "message_length", "block_length", "seconds", "version"),
)


@dataclass(frozen=True)
class Estimate:
    """The FER of ML decoding, as the mean of `samples` draws inside the error region."""

    kind: ClassVar[str] = "estimate"
    method: ClassVar[str] = "ml"

    code: Code
    snr_db: float
    seed: int
    samples: int
    fer: float
    standard_error: float
    seconds: float = field(default=0.0, compare=False)
    version: str = field(default=__version__, compare=False)
    label: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "code", Code.parse(self.code))
        object.__setattr__(self, "snr_db", rounded_db(self.snr_db))
        object.__setattr__(self, "label", checked_label(self.label))

    @property
    def key(self) -> tuple[str, float, int]:
        return self.description, self.snr_db, self.seed

    @property
    def description(self) -> str:
        return self.code.description

    @property
    def code_name(self) -> str:
        return str(self.code)

    @property
    def message_length(self) -> int:
        return self.code.message_length

    @property
    def block_length(self) -> int:
        return self.code.block_length

    @property
    def ebn0_db(self) -> float:
        """Eb/N0 to a millionth of a dB, so that it equals the value that was asked for."""
        return reported_ebn0_db(self.snr_db, self.code.rate)

    @property
    def fer_low(self) -> float:
        """The lower end of the 95% interval, by the normal approximation."""
        return max(self.fer - Z * self.standard_error, 0.0)

    @property
    def fer_high(self) -> float:
        return min(self.fer + Z * self.standard_error, 1.0)

    def to_dict(self) -> dict[str, Any]:
        """The plain values that JSON, CSV and a DataFrame hold."""
        return {name: getattr(self, "code_name" if name == "code" else name) for name in FIELDS}
