"""What simulations find: records with their intervals, as tables and in a file."""

from gpudec.moved import old_routes
from gpudec.results.collection import Curve, Results, in_order
from gpudec.results.crossing import Crossing
from gpudec.results.curves.gaps import gap_to_bound
from gpudec.results.curves.grouping import groups, joined
from gpudec.results.estimate import Estimate
from gpudec.results.labels import plot_text, printable
from gpudec.results.point import Point
from gpudec.results.published.point import PublishedPoint
from gpudec.results.record import FIELDS, Count, Record
from gpudec.results.storage.files import load, merge, save
from gpudec.results.tables.choosing import chosen_columns
from gpudec.results.tables.export import csv_text, json_text, only_columns, text_tables
from gpudec.results.tables.records import RECORD_COLUMNS
from gpudec.results.tables.table import Column, Section, Table

__all__ = [
    "FIELDS",
    "RECORD_COLUMNS",
    "Column",
    "Count",
    "Crossing",
    "Curve",
    "Estimate",
    "Point",
    "PublishedPoint",
    "Record",
    "Results",
    "Section",
    "Table",
    "chosen_columns",
    "csv_text",
    "gap_to_bound",
    "groups",
    "in_order",
    "joined",
    "json_text",
    "load",
    "merge",
    "only_columns",
    "plot_text",
    "printable",
    "save",
    "text_tables",
]

__getattr__ = old_routes(__name__, __all__)
