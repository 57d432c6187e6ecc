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
    """The FER of ML decoding, as the mean of `samples` draws inside the error region.

    Attributes:
        code: The code. A name or a description will do to make one.
        snr_db: 10·log10(A²).
        seed: The seed of the draws.
        samples: The number of draws.
        fer: The estimate.
        standard_error: Its standard deviation from one seed to the next.
        seconds: The time that it took.
        version: The gpudec that made it.
        label: A name for tables and plots.

    Examples:
        >>> estimate = Estimate("standard-tb-v4-m5", 8, seed=0, samples=4000, fer=2e-8, standard_error=1e-9)
        >>> f"{estimate.fer_low:.1e} to {estimate.fer_high:.1e}"
        '1.8e-08 to 2.2e-08'
    """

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
        """What tells this estimate from the others in a file: the code, the SNR and the seed."""
        return self.description, self.snr_db, self.seed

    @property
    def description(self) -> str:
        """The code, in the form that depends on no name."""
        return self.code.description

    @property
    def code_name(self) -> str:
        """The code's name, or its description if it has none."""
        return str(self.code)

    @property
    def message_length(self) -> int:
        """K."""
        return self.code.message_length

    @property
    def block_length(self) -> int:
        """N."""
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
        """The upper end of that interval."""
        return min(self.fer + Z * self.standard_error, 1.0)

    def to_dict(self) -> dict[str, Any]:
        """The plain values that JSON, CSV and a DataFrame hold.

        Returns:
            The fields and the derived values, by name.

        Examples:
            >>> Estimate("standard-tb-v4-m5", 8, 0, 4000, 2e-8, 1e-9).to_dict()["kind"]
            'estimate'
        """
        return {name: getattr(self, "code_name" if name == "code" else name) for name in FIELDS}
