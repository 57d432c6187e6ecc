"""Radio links: a code with what frames it, and the search for its frames in a recording."""

from gpudec.links.diagnosis import why_no_frames
from gpudec.links.finder import DEFAULT_FALSE_RATE, FoundFrames, FrameFinder, find_frames
from gpudec.links.link import Link, explain, is_link
from gpudec.links.presets import LINK_ORIGINS

__all__ = [
    "DEFAULT_FALSE_RATE",
    "LINK_ORIGINS",
    "FoundFrames",
    "FrameFinder",
    "Link",
    "explain",
    "find_frames",
    "is_link",
    "why_no_frames",
]
