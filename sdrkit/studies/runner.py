"""Running a study: settings first, then trials in batches, then its curves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sdrkit.experiments.parallel.workers import run_tasks
from sdrkit.recordings.descriptions.documents import Document
from sdrkit.recordings.descriptions.schema import validate
from sdrkit.studies.catalogue import find_study
from sdrkit.studies.checkpoints import Checkpoints
from sdrkit.studies.curves import Means, Panel, Series, Trials
from sdrkit.studies.study import Settings, Study, StudySettings

_MOST_BATCHES = 64


@dataclass(frozen=True, eq=False)
class StudyResult:
    name: str
    settings: StudySettings
    seed: int
    panels: Sequence[Panel]
    resumed_trials: int = 0

    def curve(self, name: str, panel: int = 0) -> Series:
        return {series.name: series for series in self.panels[panel].series}[name]


def starting_settings(study: Study[Any], quick: bool) -> Document:
    """Return the defaults spelt out, so that changing one key of a section keeps the others."""
    defaults = study.settings().model_dump(mode="json")
    return Document(_merged(defaults, study.quick if quick else {}), f"study {study.name}")


def run_study(
    study: str | Study[Any],
    settings: Mapping[str, Any] | Document | None = None,
    *,
    quick: bool = False,
    seed: int = 0,
    workers: int | None = 1,
    cluster: str | None = None,
    resume_in: Path | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> StudyResult:
    """Run a study with some settings changed. The result does not depend on `workers`.

    `workers=None` uses every core, or the Dask scheduler at `cluster`. Finished trials wait in
    the folder `resume_in` until all are done, and the same call takes them up again.
    """
    study = find_study(study) if isinstance(study, str) else study
    if not isinstance(settings, Document):
        start = starting_settings(study, quick)
        settings = Document(_merged(start.data, settings or {}), start.name)
    checked = validate(study.settings, settings)
    store = Checkpoints(resume_in, study, checked, seed) if resume_in else None

    batches = _batches(checked.trials) if study.trial else []
    done = {i: kept for i in range(len(batches)) if store and (kept := store.load(i))}
    resumed = sum(len(batches[i]) for i in done)
    waiting = [i for i in range(len(batches)) if i not in done]
    work = partial(_run_batch, study.trial, checked, seed)
    for index, outcomes in run_tasks(work, [batches[i] for i in waiting], workers, cluster):
        done[waiting[index]] = outcomes
        if store:
            store.save(waiting[index], outcomes)
        progress(len(done) / len(batches))

    in_order = [done[i] for i in range(len(batches))]
    trials = Trials(_joined(np.concatenate, in_order) if in_order else {})
    panels = study.panels(checked, trials)
    if store:
        store.clear()
    return StudyResult(study.name, checked, seed, panels, resumed)


def _batches(trials: int) -> list[range]:
    size = -(-trials // _MOST_BATCHES)
    return [range(start, min(start + size, trials)) for start in range(0, trials, size)]


def _run_batch(trial: Any, settings: Settings, seed: int, numbers: range) -> Means:
    seeds = (np.random.SeedSequence(seed, spawn_key=(number,)) for number in numbers)
    return _joined(np.stack, [trial(settings, np.random.default_rng(each)) for each in seeds])


def _joined(join: Callable[..., Any], parts: Sequence[Means]) -> Means:
    return {key: join([part[key] for part in parts]) for key in parts[0]}


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        is_section = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = _merged(base[key], value) if is_section else value
    return merged
