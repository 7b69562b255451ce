"""Carries runs to their ends, stint by stint. Only this process touches the disk."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait

from nfv_placer.simulation.online.stints import Stint, advance
from nfv_placer.simulation.sweeps.store import Record
from nfv_placer.simulation.sweeps.workers import WorkerError, cores, workers


def complete(
    records: Iterable[Record],
    jobs: int | None = None,
    scheduler: str | None = None,
    on_stint: Callable[[Record], None] = lambda _: None,
) -> None:
    """However this ends, each record holds what its run had finished."""
    waiting = deque(record for record in records if not record.complete)
    opened: list[Record] = []
    in_hand: dict[Future[Stint], Record] = {}
    try:
        with workers(min(jobs or cores(), len(waiting)), scheduler) as (executor, width):
            while waiting or in_hand:
                for _ in range(min(len(waiting), width() - len(in_hand))):
                    if (record := waiting.popleft()) not in opened:
                        opened.append(record)
                        record.open()
                    in_hand[executor.submit(advance, record.run, record.state)] = record
                for future in wait(in_hand, return_when=FIRST_COMPLETED).done:
                    record = in_hand.pop(future)
                    record.add(future.result())
                    on_stint(record)
                    if record.complete:
                        record.close()
                        opened.remove(record)
                    else:
                        waiting.appendleft(record)
    except (BrokenExecutor, CancelledError, OSError) as error:
        lost = "a worker process died" if scheduler is None else "the cluster was lost"
        raise WorkerError(f"{lost}; add --resume to go on from where it was") from error
    finally:
        for record in opened:
            record.close()
