"""One small file of each format, and ways to look at what was read."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse as sp

from solvers import InputError
from solvers.formats import read_problem

MPS = """NAME          sample
ROWS
 N  cost
 L  cap
 G  need
 E  mix
COLUMNS
    x         cost               1.5   cap                2.0
    x         need               1.0
    y         cost              -2.0   mix                3.0
    z         need              -1.0   mix                1.0
RHS
    rhs       cap               10.0   need               1.0
    rhs       mix                6.0   cost              -7.0
RANGES
    rng       cap                4.0
BOUNDS
 UP bnd       x                  8.0
 FR bnd       z
ENDATA
"""

SDPA = """2
2
2 -2
10.0 20.0
0 1 1 1 1.0
0 2 2 2 4.0
1 1 1 2 0.5
2 1 2 2 3.0
2 2 1 1 -6.0
"""

CSV = """,a,b,c
a,1,0.5,-0.25
b,0.5,1,0.125
c,-0.25,0.125,1
"""

LP = """\\ The same model as in MPS, less its range.
Minimize
 cost: 1.5 x - 2 y + 7
Subject To
 cap: 2 x <= 10
 need: x - z >= 1
 mix: 3 y + z = 6
Bounds
 x <= 8
 z free
End
"""

CBF = """# min t with t >= |(x, y)| and x + y >= 2
VER
3

OBJSENSE
MIN

VAR
3 1
Q 3

CON
1 1
L+ 1

OBJACOORD
1
0 1.0

ACOORD
2
0 1 1.0
0 2 1.0

BCOORD
1
0 -2.0
"""


def read(text, format=None, **options):
    return read_problem(text.encode() if isinstance(text, str) else text, format, **options)


def plain(value):
    """A problem as nested lists and dicts, which compare exactly."""
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if sp.issparse(value):
        return value.toarray().tolist()
    return value.tolist() if isinstance(value, np.ndarray) else value


def fields(text, format=None, **options):
    return plain(read(text, format, **options).problem)


def refusal(text, format=None, **options):
    with pytest.raises(InputError) as caught:
        read(text, format, **options)
    return str(caught.value)


def edited(text, old, new):
    assert old in text
    return text.replace(old, new, 1)
