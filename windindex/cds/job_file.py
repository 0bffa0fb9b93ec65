"""The CDS jobs that are under way, kept so that a restart does not queue them again."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from windindex.cds.request import Area, Request
from windindex.store.files import read_json, write_json


@dataclass(frozen=True)
class Job:
    id: str | None
    """None from just before the submission until its reply."""
    submitted_at: datetime


class JobFile:
    """The caller holds the writer's lock."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "jobs.json"
        self.jobs: dict[Request, Job] = {}
        for row in read_json(self.path)["jobs"] if self.path.exists() else []:
            first_day, last_day = map(date.fromisoformat, row["days"])
            request = Request(first_day, last_day, Area(*row["area"]), row["product"])
            self.jobs[request] = Job(row["id"], datetime.fromisoformat(row["submitted_at"]))

    def keep(self, request: Request, job: Job) -> None:
        self.jobs[request] = job
        self._save()

    def forget(self, request: Request) -> None:
        if self.jobs.pop(request, None):
            self._save()

    def _save(self) -> None:
        rows = [
            {
                "days": [str(request.first_day), str(request.last_day)],
                "area": request.area,
                "product": request.product,
                "id": job.id,
                "submitted_at": job.submitted_at.isoformat(),
            }
            for request, job in self.jobs.items()
        ]
        write_json(self.path, {"jobs": rows})
