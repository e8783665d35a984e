"""Run one job of the target `paper`: `python -m quakefast_paper JOB SPEC_JSON THREADS LOG`."""

import json
import logging
import os
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import Any

from quakefast.errors import UserError, is_full_disk
from quakefast.storage.stamps import COST, FAILED
from quakefast_paper import layout

log = logging.getLogger("quakefast_paper")


def main(job: str, spec: str, threads: str, log_file: str) -> int:
    # Every system is timed on one core, unless the experiment itself starts threads.
    os.environ.update(dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"))
    os.environ["RAYON_NUM_THREADS"] = "1"
    logging.basicConfig(level=logging.INFO, format="%(message)s", filename=log_file, filemode="w", encoding="utf-8")
    logging.captureWarnings(True)
    log.info(f"{job}, with {spec}")
    started = time.monotonic()
    try:
        run(job, json.loads(spec), int(threads))
    except Exception as error:
        text = "The disk is full. Free some space, then run the same command again." if is_full_disk(error) else error
        plain = isinstance(error, UserError) or is_full_disk(error)
        log.error(f"{FAILED}\n{text if plain else f'{job} failed: {error!r}'}", exc_info=not plain)
        return 1
    cost = {"stage": job, "cpu_s": round(sum(os.times()[:4]), 1), "wall_s": round(time.monotonic() - started, 1)}
    log.info(f"{COST} {json.dumps(cost)}")
    return 0


def run(job: str, spec: dict[str, Any], threads: int) -> None:
    """Each job imports only what it needs."""
    root = Path(spec["root"])
    if job == "archive":
        from quakefast_paper.generated.network import Network, write_network

        print(f"quakefast: the experiments will run on {spec['days']:g} days of synthetic data.", file=sys.stderr)
        return write_network(Network.of(spec["days"], spec["seed"]), root / layout.GENERATED, threads)

    from quakefast_paper import study

    if job == "study":
        return study.prepare(root, spec)
    with study.opened(root, job, threads, spec.get("set_sim_join")) as chosen:
        if job == "detection":
            return chosen.detect()
        if job == "page":
            from quakefast_paper.page import write_page

            return write_page(chosen)
        import_module(f"quakefast_paper.experiments.{job}").run(chosen).write(root, job)
        return None


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
