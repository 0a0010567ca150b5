"""Seeded damage to recordings and typed files.

For a longer run than the tests make: python -m tests.recordings.damage COUNT [FIRST_SEED]
"""

import json
import re
import sys
import tempfile
import time
import warnings
from collections import Counter
from importlib.resources import files as package_files
from pathlib import Path

import numpy as np

from sdrkit.calibration.files import load_calibration
from sdrkit.core.errors import InputError
from sdrkit.experiments.experiment import load_experiment
from sdrkit.recordings.descriptions.array_files import load_array
from sdrkit.recordings.descriptions.waveform_files import PRESETS, load_waveform
from sdrkit.recordings.reader import open_recording
from tests.recordings.forms import FORMS, noise

WORDS = [b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\0\0\0\0", b"\1\0\0\0", b"\0\0\0\x40"]
TOKENS = [
    "0", "-1", "1", "2", "0.5", "1e308", "-1e308", "1e-320", "1e999", "99999999999999999999",
    "4194304", "NaN", ".nan", ".inf", "null", "true", "[]", "{}", "[[]]", "[0]", '{"a":1}', '""',
    '"x"', '"\\u0000"', '"\\ud800"', "*a", "&a", "<<:", "?", "-", ":", "²", "٣", "9" * 5000,
]  # fmt: skip
TEMPLATE = (package_files("sdrkit.experiments") / "template.yaml").read_text()
TYPED = {
    "experiment": (load_experiment, re.sub(r" *#.*", "", TEMPLATE)),
    **{name: (load_waveform, path.read_text()) for name, path in PRESETS.items()},
    "array": (load_array, "unit: metres\nfrequency: 2.4 GHz\npositions:\n- [0, 0, 0]\n- [0, 1, 0]"),
    "calibration": (
        load_calibration,
        "version: 1\nreference: 0\nvalid_for: {frequency: 2.4e9, gains_db: [1, 2]}\n"
        "phase_deg: [0, 12.5]\ngain_db: [0, -1]\ndelay_samples: [0, 0.25]\ndc: [[0, 0], [0.1, 0]]",
    ),
}


def damage(content, rng):
    """Flip, overwrite, drop, repeat or cut bytes, most often in the headers, or swap a token."""
    content = bytearray(content)
    for _ in range(rng.integers(1, 4)):
        reach = min(len(content), rng.choice([256, 2048, len(content)]))
        at, length, kind = rng.integers(reach + 1), rng.integers(1, 40), rng.integers(8)
        tokens = list(re.finditer(rb'"[^"]*"|\[[^]]*\]|[\w.+-]+', bytes(content[:4000])))
        if kind == 0:
            content[at : at + 1] = rng.bytes(1)
        elif kind == 1:
            content[at // 4 * 4 : at // 4 * 4 + 4] = WORDS[rng.integers(len(WORDS))]
        elif kind == 2:
            content[at : at + length] = rng.bytes(length)
        elif kind == 3:
            content[at : at + length] = content[at : at + length] * rng.choice([0, 2])
        elif kind == 4:
            del content[at:]
        elif tokens and content[:100].isascii():
            token = tokens[rng.integers(len(tokens))]
            content[token.start() : token.end()] = TOKENS[rng.integers(len(TOKENS))].encode()
        elif at < len(content):
            content[at] ^= 1 << rng.integers(8)
    return bytes(content)


def read_all(saved):
    recording = open_recording(saved.paths, **saved.options)
    json.dumps(recording.description)
    lengths = [block.samples.shape for block in recording.blocks()]
    assert {channels for channels, _ in lengths} == {recording.settings.channels}
    assert sum(length for _, length in lengths) == recording.samples


def make_targets(folder):
    """Return, for each kind of file, the files that may be damaged and how to read them."""
    samples, targets = noise(np.random.default_rng(0), 2, 150), []
    for index, (name, save) in enumerate(FORMS.items()):
        if name.startswith("sigmf c") and name not in ("sigmf ci16_le", "sigmf collection"):
            continue
        own = folder / str(index)
        own.mkdir()
        saved = save(own, samples)
        files = sorted(own.glob("packed*")) or sorted(own.iterdir())
        targets.append((name, files, lambda saved=saved: read_all(saved)))
    for name, (load, text) in TYPED.items():
        path = folder / f"{name}.yaml"
        path.write_text(text)
        targets += [(name, [path], lambda load=load, path=path: load(path))] * 4
    return targets


def try_damaged(targets, seed):
    """Return 'read' or 'refused'. Anything else that is raised is a finding."""
    rng = np.random.default_rng(seed)
    _, files, read = targets[seed % len(targets)]
    path = files[rng.integers(len(files))]
    clean = path.read_bytes()
    replace_content(path, damage(clean, rng))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            read()
    except InputError as refusal:
        assert path.parent.name in str(refusal) and len(str(refusal)) < 1500, refusal
        return "refused"
    finally:
        replace_content(path, clean)
    return "read"


def replace_content(path, content):
    # HDF5 would take a file with the old inode for one that it still has open.
    path.unlink()
    path.write_bytes(content)


def main(count, first=0):
    import resource

    outcomes, slowest = Counter(), 0.0
    with tempfile.TemporaryDirectory() as folder:
        targets = make_targets(Path(folder))
        for seed in range(first, first + count):
            began = time.process_time()
            try:
                outcomes[try_damaged(targets, seed)] += 1
            except Exception as error:
                outcomes["failed"] += 1
                print(f"seed {seed}, {targets[seed % len(targets)][0]}: {error!r:.300}")
            slowest = max(slowest, time.process_time() - began)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{dict(outcomes)}; slowest {slowest:.2f} s of CPU; peak memory {peak:.0f} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
