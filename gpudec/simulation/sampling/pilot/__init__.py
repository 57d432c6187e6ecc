"""Choosing a proposal: a broad one is tried, and its samples say which parts of it are of use.

An estimate is unbiased whatever the pilot chooses, so its constants are judgements that affect only speed. The
exceptions say what they leave out.
"""
