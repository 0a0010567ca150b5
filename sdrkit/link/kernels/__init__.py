"""The steady-state receiver, compiled by numba. The tests hold each part against its plain twin.

One frame goes from bytes to bits while it is in the cache, and without the GIL. Each step works on
16 values at once (`lanes`): on samples up to the FFT, and on subcarriers after it. So the steps
read like scalar code. Start at `demodulator.demodulate`.
"""
