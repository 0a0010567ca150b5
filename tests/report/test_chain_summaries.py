from collections import defaultdict

import pytest

from sdrkit.report.chain_summaries import inspection_facts


@pytest.mark.parametrize(("samples", "length"), [(1953, "1.953 ms"), (12_500_000, "12.50 s")])
def test_a_recordings_length_is_given_in_a_unit_that_suits_it(samples, length):
    summary = defaultdict(lambda: None, samples=samples, sample_rate=1e6, warnings=[])
    assert dict(inspection_facts(summary))["Samples"] == f"{samples:,} ({length} at 1 MS/s)"
