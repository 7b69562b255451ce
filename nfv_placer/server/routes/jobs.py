"""The state of long work."""

from fastapi import APIRouter, Response

from nfv_placer.server import jobs
from nfv_placer.server.runtime.calls import Call
from nfv_placer.server.runtime.description import QUEUED, answer

router = APIRouter(tags=["jobs"])


@router.get("/v1/jobs/{job}", responses={200: answer("The job.", "Job")})
async def show_job(call: Call, job: str) -> Response:
    """Its state and, once it has finished, its status and result."""
    return await call.look(jobs.describe, job)


@router.get("/v1/jobs/{job}/result", responses=QUEUED)
async def show_result(call: Call, job: str) -> Response:
    """The answer as it would have come without a job, or 202 while there is none."""
    return await call.look(jobs.result, job)
