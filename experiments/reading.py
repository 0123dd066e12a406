"""How long networks take to read.

    python experiments/reading.py            # generated networks of 5,000 and 50,000 zones
    python experiments/reading.py FOLDER...  # your own

A generated network is timed twice: with coordinates, and with a full travel matrix. Reading uses one core, and
CPU time is reported because it varies less than the clock on a busy machine.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

from heuristics.data.generator import generate_network
from heuristics.data.read import read_network
from heuristics.data.write import write_csv, write_network
from heuristics.errors import DataWarning


def measure(label: str, source: Path, repeats: int) -> None:
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        network = read_network(source, missing_capacity=True)
        seconds.append(time.process_time() - start)
    megabytes = sum(file.stat().st_size for file in (source.iterdir() if source.is_dir() else [source])) / 1e6
    size = f"{len(network.zones):,} × {len(network.facilities):,} × {len(network.services):,}"
    print(f"| {label} | {size} | {megabytes:.1f} | {min(seconds):.2f} |", flush=True)


def measure_generated(zones: int, repeats: int) -> None:
    network = generate_network(zones=zones, facilities=300, services=50, seed=1)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_network(network, folder)
        measure("coordinates", folder, repeats)
        rows = ([zone, *row.round(2).tolist()] for zone, row in zip(network.zones, network.distance.T, strict=True))
        write_csv(folder / "travel.csv", ["zone", *network.facilities], rows)
        measure("travel matrix", folder, repeats)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="*", type=Path, help="folders or workbooks")
    parser.add_argument("--zones", nargs="+", type=int, default=[5_000, 50_000], help="sizes to generate")
    parser.add_argument("--repeats", type=int, default=3, help="the fastest of this many readings is reported")
    args = parser.parse_args()
    warnings.simplefilter("ignore", DataWarning)
    print("| Network | Zones × facilities × services | MB | CPU seconds |\n|---|---|---|---|")
    for folder in args.folders:
        measure(folder.name, folder, args.repeats)
    for zones in [] if args.folders else args.zones:
        measure_generated(zones, args.repeats)


if __name__ == "__main__":
    main()
