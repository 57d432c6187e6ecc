"""What simulations find: records with their intervals, as tables and in a file."""

from gpudec.moved import old_routes
from gpudec.results.collection import Curve, Record, Results, in_order
from gpudec.results.crossing import Crossing
from gpudec.results.estimate import Estimate
from gpudec.results.export import aligned, csv_text, json_text, text_tables
from gpudec.results.labels import printable
from gpudec.results.point import Count, Point
from gpudec.results.storage.files import load, merge, save

__all__ = [
    "Count",
    "Crossing",
    "Curve",
    "Estimate",
    "Point",
    "Record",
    "Results",
    "aligned",
    "csv_text",
    "in_order",
    "json_text",
    "load",
    "merge",
    "printable",
    "save",
    "text_tables",
]

__getattr__ = old_routes(__name__, __all__)
