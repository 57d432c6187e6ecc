"""What each unit of a search's work costs. These choose an algorithm and refuse a request, but change no count."""

from typing import NamedTuple


class UnitCosts(NamedTuple):
    """In operations, each about a nanosecond of one core. `python -m experiments.search_costs` measures them again."""

    # The sieve
    node: float = 3.0
    node_in_lanes: float = 0.2
    listed_path: float = 110.0
    """For each input of a stage."""

    # Testing candidate CRCs
    factored_path: float = 1200.0
    factored_long_path: float = 3500.0
    division: float = 0.6
    rotated_division: float = 0.1
    table_entry: float = 0.3
    candidate: float = 8.0
    """In each share."""

    # Meeting in the middle
    meeting_call: float = 1e5
    meeting_node: float = 20.0
    tabulated_suffix: float = 8.0
    partial_path: float = 13.0
    sorted_partial_path: float = 40.0
    bytes_per_partial_path: float = 120.0
    """The one cost that is memory."""

    # Weight enumerators
    prepared_node: float = 15.0
    merge: float = 2.0
    plain_count: float = 0.3
    modular_count: float = 0.7

    # Encoding every message
    encoded_word: float = 2.0
    generator_bit: float = 50.0


COSTS = UnitCosts()
