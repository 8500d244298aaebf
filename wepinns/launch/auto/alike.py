"""The jobs of one problem in a sweep take the same choices for `auto`, so that they compare."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from wepinns.launch.compose import Composer, Job

_Question = tuple[str, str, str]
"""A problem, a config group that is left `auto`, and the choice that is wanted in it."""


class Alike:
    """If one of `jobs` has to do without the choice that it wanted, so do all that want it.

    Jobs that name a choice, or whose strategies want different ones, are meant to differ.
    """

    def __init__(self, composer: Composer, jobs: Iterable[Job]) -> None:
        self._composer, self._agreed = composer, dict[_Question, str]()
        for job in jobs:
            for question, taken in _answers(job):
                if question not in self._agreed or taken != question[-1]:
                    self._agreed[question] = taken

    def __call__(self, job: Job) -> Job:
        """The job, composed again if it chose otherwise than the rest."""
        changes = [
            f"{question[1]}={agreed}"
            for question, taken in _answers(job)
            if (agreed := self._agreed.setdefault(question, taken)) != taken
        ]
        if not changes:
            return job
        again = self(self._composer.job([*job.overrides, *changes], job.number))
        notice = (
            f"{job.whole.problem.name} takes {' '.join(changes)} in every job, since some job "
            "needs that and the jobs must compare fairly."
        )
        again.notices.append(notice)
        return replace(again, root=job.root, subdir=job.subdir, overrides=job.overrides)


def _answers(job: Job) -> Iterator[tuple[_Question, str]]:
    for group, wanted in job.wanted.items():
        yield (repr(job.config["problem"]), group, wanted), job.config["choices"][group]
