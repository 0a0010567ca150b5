import numpy as np
import pytest

from sdrkit.core.errors import InputError
from sdrkit.studies.catalogue import find_study, list_studies
from sdrkit.studies.curves import Panel
from sdrkit.studies.runner import run_study, starting_settings
from sdrkit.studies.study import Study, StudySettings

CALLS = []


class Settings(StudySettings):
    scale: float = 1.0


def trial(settings, rng):
    CALLS.append(settings)
    return {"file": settings.scale * rng.random(3), "keys": np.array(1j)}


def panels(settings, trials):
    return [Panel("title", "x", "y", [trials.series("file", [0, 1, 2])])]


STUDY = Study(name="toy", settings=Settings, trial=trial, panels=panels)


def interrupt(folder):
    def stop_halfway(share):
        if share >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(STUDY, resume_in=folder, progress=stop_halfway)
    CALLS.clear()


def test_an_interrupted_study_runs_only_the_rest_and_ends_the_same(tmp_path):
    whole = run_study(STUDY)
    interrupt(tmp_path)
    resumed = run_study(STUDY, resume_in=tmp_path)
    assert len(CALLS) == resumed.resumed_trials == 50
    np.testing.assert_array_equal(resumed.curve("file").interval, whole.curve("file").interval)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("change", [{"seed": 1}, {"settings": {"scale": 2}}])
def test_trials_of_other_settings_or_seeds_are_not_resumed(tmp_path, change):
    interrupt(tmp_path)
    assert run_study(STUDY, resume_in=tmp_path, **change).resumed_trials == 0


def test_damaged_or_pickled_batches_are_run_again(tmp_path):
    whole = run_study(STUDY)
    interrupt(tmp_path)
    cut, empty, pickled, *_ = tmp_path.glob("*/*.npz")
    cut.write_bytes(cut.read_bytes()[:100])
    empty.write_bytes(b"")
    np.savez(pickled, np.array([{}], object), keys=np.array(["file"]))
    resumed = run_study(STUDY, resume_in=tmp_path)
    assert resumed.resumed_trials == 44
    np.testing.assert_array_equal(resumed.curve("file").y, whole.curve("file").y)


def test_a_folder_that_cannot_be_written_does_not_stop_a_study(tmp_path):
    (tmp_path / "taken").write_text("")
    result = run_study(STUDY, resume_in=tmp_path / "taken")
    np.testing.assert_array_equal(result.curve("file").y, run_study(STUDY).curve("file").y)


@pytest.mark.parametrize("name", list_studies())
def test_every_listed_study_has_its_name_and_valid_quick_settings(name):
    study = find_study(name)
    quick = study.settings.model_validate(starting_settings(study, quick=True).data)
    assert study.name == name
    assert quick.trials <= study.settings().trials


@pytest.mark.parametrize("sweep", [np.arange(-20, 0, 5), range(-20, 0, 5)])
def test_a_sweep_may_be_an_array_or_a_range(sweep):
    result = run_study("circle-reflections", {"trials": 1, "reflection_db": sweep})
    assert result.curve("bound").x == (-20, -15, -10, -5)


def test_the_folder_to_resume_in_may_be_given_as_text(tmp_path):
    interrupt(tmp_path)
    assert run_study(STUDY, resume_in=str(tmp_path)).resumed_trials == 50


def test_a_negative_seed_and_a_misspelt_curve_get_messages():
    with pytest.raises(InputError, match="seed is -1"):
        run_study(STUDY, seed=-1)
    with pytest.raises(InputError, match="Did you mean 'file'"):
        run_study(STUDY).curve("fil")
