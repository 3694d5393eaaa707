"""Print each case beside its peer, as Markdown: python -m tests.benchmarks [WORD ...]

Words select groups or cases by name. Five run only when they are named: "leaks" is slow, "zarr"
and "tiff" write gigabytes, "plugin" needs a display, and "commands" needs ImageMagick and libvips.
"""

import platform
import subprocess
import sys
from pathlib import Path

import cv2 as opencv
import numpy as np
import skimage

import histeq
from tests.benchmarks import cases
from tests.benchmarks.measure import best_times, peak_bytes


def cpu():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    name = next(
        (line.split(":")[1].strip() for line in lines if "model name" in line), platform.machine()
    )
    newer = histeq.backend() == "avx512" and any("avx512_vbmi2" in line for line in lines)
    return f"{name}; path: {histeq.backend()}{' with VBMI2' if newer else ''}"


def main(words):
    def wanted(*names):
        return not words or any(word in name for word in words for name in names)

    versions = (f"{module.__name__} {module.__version__}" for module in (np, opencv, skimage))
    print(f"{cpu()}; {', '.join(versions)}\n")
    print("| case | ms | peer | ms | times faster | peak MB |\n|---|--:|---|--:|--:|--:|")
    for group in cases.GROUPS:
        histeq.set_num_threads(1)
        opencv.setNumThreads(1)
        for name, ours, peer, theirs in group():
            if wanted(name, group.__name__):
                mine, others = best_times(
                    ours, theirs, seconds=3 if group is cases.startup else 0.6
                )
                figures = f"{mine:.3g} | {peer} | {others:.4g} | {others / mine:.3g}"
                print(f"| {name} | {figures} | {peak_bytes(ours) / 1e6:.1f} |", flush=True)
    if wanted("curves"):
        print("\n| method | ms on 256 levels | ms on 65,536 levels |\n|---|--:|--:|")
        for name, fits in cases.curves():
            print(
                f"| {name} | "
                + " | ".join(f"{best_times(fit, seconds=0.1)[0]:.2g}" for fit in fits)
                + " |"
            )
    if "leaks" in words:
        print(f"\nMemory held after 100,000 frames, less that after 1,000: {cases.leak()} blocks")
    for name in {"zarr", "tiff", "plugin", "commands"} & set(words):
        print()
        module = f"tests.benchmarks.{'store' if name == 'zarr' else name}"
        subprocess.run([sys.executable, "-m", module], check=True)


if __name__ == "__main__":
    main(sys.argv[1:])
