"""Running a study: settings first, then trials in batches, then its curves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from sdrkit.core.errors import InputError, suggest
from sdrkit.core.plain_data import merge
from sdrkit.experiments.parallel.workers import run_tasks
from sdrkit.recordings.descriptions.documents import Document
from sdrkit.recordings.descriptions.schema import validate
from sdrkit.studies.catalogue import find_study
from sdrkit.studies.checkpoints import Checkpoints
from sdrkit.studies.curves import Means, Panel, Series, Trials, by_name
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
        """Return the curve of this name in the panel of this number."""
        curves = {series.name: series for series in self.panels[panel].series}
        if name not in curves:
            raise InputError(f"panel {panel} has no curve '{name}'. {suggest(name, curves)}")
        return curves[name]


def starting_settings(study: Study[Any], quick: bool) -> Document:
    """Return the defaults spelt out, so that changing one key of a section keeps the others."""
    defaults = study.settings().model_dump(mode="json")
    return Document(merge(defaults, study.quick if quick else {}), f"study {study.name}")


def run_study(
    study: str | Study[Any],
    settings: Mapping[str, Any] | Document | None = None,
    *,
    quick: bool = False,
    seed: int = 0,
    workers: int | None = 1,
    cluster: str | None = None,
    resume_in: str | Path | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> StudyResult:
    """Run a study with some settings changed. The result does not depend on `workers`.

    `workers=None` uses every core, or the Dask scheduler at `cluster`. Finished trials wait in
    the folder `resume_in` until all are done, and the same call takes them up again.
    """
    study = find_study(study) if isinstance(study, str) else study
    if not isinstance(settings, Document):
        start = starting_settings(study, quick)
        settings = Document(merge(start.data, settings or {}), start.name)
    checked = validate(study.settings, settings)
    if seed < 0:
        raise InputError(f"the seed is {seed}. Give a whole number of at least 0.")
    store = Checkpoints(Path(resume_in), study, checked, seed) if resume_in else None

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

    panels = study.panels(checked, Trials(_joined([done[i] for i in sorted(done)])))
    if store:
        store.clear()
    return StudyResult(study.name, checked, seed, panels, resumed)


def _batches(trials: int) -> list[range]:
    size = -(-trials // _MOST_BATCHES)
    return [range(start, min(start + size, trials)) for start in range(0, trials, size)]


def _run_batch(trial: Any, settings: Settings, seed: int, numbers: range) -> Means:
    seeds = (np.random.SeedSequence(seed, spawn_key=(number,)) for number in numbers)
    return by_name([trial(settings, np.random.default_rng(each)) for each in seeds])


def _joined(batches: Sequence[Means]) -> Means:
    keys = batches[0] if batches else ()
    return {key: np.concatenate([batch[key] for batch in batches]) for key in keys}
