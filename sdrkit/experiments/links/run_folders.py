"""The folders of a run: one for the whole link, and one in it for each of several users."""

from collections.abc import Callable
from pathlib import Path

from sdrkit.experiments.links.interface import RECORDING, Run, user_folder
from sdrkit.experiments.results import Result
from sdrkit.experiments.results_folder import ResultsFolder
from sdrkit.experiments.schema import LinkSettings
from sdrkit.link.frames import Frame
from sdrkit.recordings.writer import check_recording_path


class RunFolders:
    """Refuses at once whatever is taken, so that no radio is opened in vain."""

    def __init__(self, out: Path, link: LinkSettings, force: bool, save_symbols: bool) -> None:
        def folder(place: Path) -> ResultsFolder:
            return ResultsFolder(place, force=force, save_symbols=save_symbols)

        # The other kinds of link keep all their users in one result.
        users = link.users if link.kind == "two_stage" else 1
        places = [user_folder(out, user, users) for user in range(users)]
        self.whole = folder(out)
        self._by_user = [self.whole] if users == 1 else [folder(place) for place in places]
        for place in places:
            check_recording_path(place / RECORDING, force)

    def add(self, user: int, frames: list[Frame]) -> None:
        self._by_user[user].add(frames)

    def save_users(self, run: Run, report: Callable[[Result], str]) -> None:
        for result, folder in zip(run.users, self._by_user, strict=False):
            if result.summary["frames"]:
                folder.save(result.summary, report(result))

    def __enter__(self) -> "RunFolders":
        return self

    def __exit__(self, *_: object) -> None:
        for folder in self._by_user:
            folder.__exit__()
