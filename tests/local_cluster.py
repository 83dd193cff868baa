"""A real Dask scheduler and workers, as processes on the loopback interface."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

_ON_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@dataclass
class LocalCluster:
    folder: Path
    processes: list
    address: str = ""

    def start(self, program, *arguments):
        command = [sys.executable, "-m", "dask", program, *map(str, arguments), *_ON_LOOPBACK]
        with (self.folder / f"{len(self.processes)}.log").open("w") as log:
            self.processes.append(subprocess.Popen(command, stdout=log, stderr=log))
        return self.processes[-1]

    def add_worker(self):
        """It is named after its place in `processes`."""
        return self.start(
            "worker", "--scheduler-file", self.folder / "scheduler.json", "--nthreads", 1,
            "--no-nanny", "--memory-limit", 0, "--name", f"w{len(self.processes)}",
            "--local-directory", self.folder,
        )  # fmt: skip

    def kill_a_busy_worker(self, client, is_time):
        """Waits for a moment when one has a task. Returns whether there was such a moment."""
        workers = client.scheduler_info()["workers"]
        while (ready := is_time()) is not None:
            busy = [at for at, tasks in client.processing().items() if tasks and at in workers]
            if ready and busy:
                self.processes[int(workers[busy[0]]["name"][1:])].kill()
                return True
            time.sleep(0.005)
        return False


@contextmanager
def local_cluster(folder, workers):
    """Yields the cluster, and a client of it."""
    from distributed import Client

    cluster, file = LocalCluster(Path(folder), []), Path(folder) / "scheduler.json"
    try:
        cluster.start("scheduler", "--port", 0, "--scheduler-file", file)
        for _ in range(workers):
            cluster.add_worker()
        with Client(scheduler_file=str(file), timeout=120, set_as_default=False) as client:
            cluster.address = json.loads(file.read_text())["address"]
            client.wait_for_workers(workers, timeout=120)
            yield cluster, client
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()
