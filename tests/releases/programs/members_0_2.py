"""Prints the public members of what the library offers, and of what an analysis builds on."""

import json

import livemap
from livemap.analyses.analysis import Analysis, Findings, Part
from livemap.core.tracker import Tracker

offered = {name: getattr(livemap, name) for name in livemap.__all__}
offered |= {each.__name__: each for each in (Analysis, Findings, Part, Tracker)}
members = {
    name: {member: True for member in dir(each) if not member.startswith("_")}
    for name, each in offered.items()
}
print(json.dumps(members))
