"""Fixtures and motions for the tests of the measuring routine."""

import numpy as np

from gearbench.fixture.loader import parse_fixture
from gearbench.log.writer import LogRows
from gearbench.station.signals.tracker import SampleBatch

ENCODER = 'sensor = "quadrature"\ncounts_per_rev = 4000'
AS5600 = 'sensor = "as5600"'
STEPS = 'sensor = "steps"\ncounts_per_rev = 3200'
LOCKED = 'sensor = "locked"'
CELL = '[output_torque]\narm = "100 mm"\ncounts_per_newton = 40000\ntare = 8400\n'


def bench(extra="", *, ratio=4, input=ENCODER, output=ENCODER):
    stage = f'[[stage]]\nkind = "gearbox"\nratio = {ratio}' if ratio else ""
    return parse_fixture(f"{stage}\n[input]\n{input}\n[output]\n{output}\n{extra}")


def batches(time_s, input_deg, output_deg, size=20, **slow):
    for start in range(0, len(time_s), size):
        part = slice(start, start + size)
        zeros = np.zeros(len(time_s[part]), np.int64)
        columns = {name: values[part] for name, values in slow.items()}
        rows = LogRows(time_s[part], input_deg[part], output_deg[part], zeros, columns)
        yield SampleBatch(rows, input_deg[part], output_deg[part], zeros)
